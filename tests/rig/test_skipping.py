"""What the rig leaves out or remembers, to save time, changes nothing."""

from array import array
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from blockpost.scenarios import Runner
from rig.soak import soak
from rig.track import Track
from rig.traffic.desk import Desk
from rig.traffic.roads import Roads
from rig.trains.driver import Driver
from runtime.changes import changed_slots

LOOP = Path(__file__).parent.parent / "sites" / "loop.toml"


def story(bench):
    result = soak(bench, 0.3, seed=1, faults=True)
    assert result.trains and result.faults
    return result.steps, list(bench.field.news), [train.front_m for train in bench.field.trains.values()]


def test_a_soak_is_the_same_if_no_driver_rests_and_everything_is_looked_up_afresh(monkeypatch):
    def trains_in(track, segments):
        return {train for segment in segments for train in track.segments[segment].trains}

    def routes_in_use(desk):
        return [hop for hop, _, _ in desk._routes if desk.status(hop.status) != "free"]

    runner = Runner(one_channel=True)
    quick = story(runner.bench(LOOP))
    monkeypatch.setattr(Driver, "rests_until_ms", property(lambda _: 0, lambda *_: None), raising=False)
    monkeypatch.setattr(Track, "onward", Track._link_as_laid)
    monkeypatch.setattr(Track, "trains_in", trains_in)
    monkeypatch.setattr(Roads, "run_up", Roads._find_run_up)
    monkeypatch.setattr(Desk, "routes_in_use", routes_in_use)
    assert story(runner.bench(LOOP)) == quick


words = st.sampled_from([0, 1, 256, -1, 2**24, -(2**31)])


@given(st.lists(st.tuples(words, words)))
def test_the_changed_slots_are_those_that_differ_in_any_byte(pairs):
    old, new = (array("i", [pair[side] for pair in pairs]) for side in (0, 1))
    assert changed_slots(old, new) == [slot for slot, (was, now) in enumerate(pairs) if was != now]
