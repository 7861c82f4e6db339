"""The rig's own idea of where routes run, in a throat that has very many paths between two signals."""

import pytest

from benchmarks.stations import dense_throat
from blockpost.scenarios import Runner
from rig.traffic.roads import Roads


def every_path(layout, step, end):
    for link in layout.ahead(step):
        if end in (*layout.signals_at(link.step), str(layout.port_ahead(link.step))):
            yield [link.step]
        elif not layout.signals_at(link.step):
            yield from ([link.step, *rest] for rest in every_path(layout, link.step, end))


@pytest.mark.parametrize("points", [10, 22])
def test_a_hop_has_the_steps_of_every_path_and_is_sure_of_those_that_all_share(points, tmp_path):
    (site := tmp_path / "throat.toml").write_text(dense_throat(points))
    bench = Runner(one_channel=True).bench(site)
    layout, with_a_choice = bench.field.track.layout, 0
    for hop in Roads(bench.field.track, bench.program).hops:
        paths = list(every_path(layout, layout.signal_spots[hop.entry].step, hop.exit))
        if paths:
            assert set(hop.steps) == set().union(*paths)
            assert set(hop.surely) == set(hop.steps).intersection(*paths)
            assert hop.ends == {path[-1] for path in paths}
            with_a_choice += len(paths) > 2
    assert with_a_choice
