"""The simulated staff get traffic going again after faults, and keep to what the proof assumes of them."""

from collections import deque
from pathlib import Path

import pytest

from blockpost.scenarios import Runner
from blockpost.sites import read_layout
from programs.site.layout import Port
from rig.actions import perform
from rig.field import Field
from rig.traffic import Traffic
from rig.traffic.trapper import place_for_wagon

SITES = Path(__file__).parent.parent / "sites"


class Shift:
    def __init__(self, site, *options):
        self.bench = Runner(one_channel=True).bench(site, ["period_ms = 200", *options])
        self.field, self._commands = self.bench.field, deque()
        self.traffic = Traffic(self.field, self.bench.program, self._commands.append)

    def do(self, line):
        perform(self.field, line.split())

    def works_until(self, is_done, seconds):
        for _ in range(seconds):
            self.traffic.tick(self.bench.outputs)
            while self._commands:
                self.bench.give(self._commands.popleft())
            self.bench.run(1000)
            if is_done():
                return True
        return False


@pytest.mark.parametrize(
    ("crossing", "options"),
    [
        ("Town", ['crossings.Town.working = "hand"', "signals.D1.call_on = false"]),
        ("Field", []),  # automatic, and its block signal holds trains back while it has a fault
    ],
)
def test_a_repaired_boom_is_made_to_fall_so_that_its_fault_can_be_reset(crossing, options):
    shift = Shift(SITES / "crossing-station.toml", *options)
    fault = f"alarm.barrier-slow-down.crossing.{crossing}.boom1"
    shift.do(f"break crossing.{crossing}.boom1 slow")
    shift.bench.give(("BZ", crossing))
    shift.bench.run(60_000)
    assert shift.bench.status(fault)
    shift.works_until(lambda: False, 200)
    shift.do(f"repair crossing.{crossing}.boom1")

    def is_lowered_by_hand():
        status = shift.bench.status
        return status(f"crossing.{crossing}.by_hand") and status(f"crossing.{crossing}.state") == "closing"

    assert shift.works_until(is_lowered_by_hand, 900)
    assert shift.works_until(lambda: not shift.bench.status(fault), 120)


def test_a_suspect_section_beside_a_waiting_train_is_proved_sound_for_both_its_crossings():
    shift = Shift("zagreb-klara")
    shift.traffic.takes_new_trains = False
    shift.do("train T before RA length 50")
    shift.do("train T stop")
    shift.traffic.wagons.add(shift.field.roster["T"])  # so that it is left where it is
    shift.bench.run(20_000)
    shift.do("work section.SRA test")
    shift.bench.run(20_000)
    assert shift.bench.status("crossing.02.fault")
    assert shift.works_until(
        lambda: all(shift.bench.status(f"crossing.{n}.sound") for n in ("01", "02")), 600
    )


def test_an_exit_route_is_not_kept_while_a_slow_train_has_the_whole_line():
    shift = Shift("lovinac-gracac")
    shift.traffic.takes_new_trains = False
    shift.do("train Slow on line at 149+000 facing forward speed 20")
    shift.do("train T before D1 length 50")
    assert shift.bench.give(("ROUTE", "D1", "Gračac"))
    assert shift.bench.give(("APB-SL", "Gračac"))
    assert shift.works_until(lambda: shift.bench.status("route.D1-Gračac.state") == "free", 400)
    assert shift.field.roster["Slow"].speed_mps
    assert shift.field.roster["T"].driver.held_at == "D1"


def test_a_train_that_runs_away_on_the_line_does_not_put_off_release():
    shift = Shift(SITES / "loop.toml")
    shift.traffic.takes_new_trains = False
    shift.bench.restart("crash")
    shift.do("train T on west at 0+900 facing backward speed 10")
    assert shift.works_until(lambda: shift.bench.status("station.restart.releasing"), 30)
    assert shift.field.roster["T"].speed_mps


def test_a_train_that_has_passed_a_signal_is_in_its_route_before_it_reaches_the_joint():
    shift = Shift(SITES / "loop.toml")
    route = shift.traffic.roads.leaving["A", False][0]
    shift.do("train T on west at 0+980 facing forward speed 10")
    train = shift.field.roster["T"]
    shift.bench.run(20_000)
    assert not route.trains(shift.field.track)
    shift.do("train T pass")
    while train.driver.last_passed != "A":
        shift.bench.scan()
    assert not shift.field.track.trains_on(route.steps)
    assert route.trains(shift.field.track) == [train]


@pytest.mark.parametrize("road_is_open", [False, True])
def test_a_train_that_has_overrun_goes_on_only_towards_a_closed_road(road_is_open):
    shift = Shift(
        SITES / "loop.toml", 'crossings.R = { working = "key", tracks = [{ track = "west", km = "1+180" }] }'
    )
    shift.traffic.takes_new_trains = False
    shift.do("train T on west at 0+500 facing forward length 20 speed 40")
    train = shift.field.roster["T"]
    assert shift.works_until(lambda: train.span_on(train.legs[-1].step)[1] > 970, 200)
    if road_is_open:
        shift.do("break crossing.R.key.1 forced")
    else:
        shift.bench.give(("SS", "A"))
    shift.bench.run(5000)
    assert train.driver.halted
    shift.works_until(lambda: False, 30)
    assert (train.state == "removed") == road_is_open
    assert not shift.field.hazards


def test_no_wagon_is_lifted_behind_the_far_point_of_a_short_crossover():
    field = Field(read_layout("ploce"))
    near_half = field.layout.leaving[Port("1", "diverging")]
    [(far_half, *_)] = field.layout.ahead(near_half)
    assert place_for_wagon(field, far_half, 2) is None
    assert place_for_wagon(field, far_half, -3)  # an axle is over the joint, where the route sees it
