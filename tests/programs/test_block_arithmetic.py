"""A block's property may need its numbers to the bit, and depend on a whole station besides."""

import pytest

import blockpost
from runtime.prover import first_unproved
from tests.programs.conftest import SITES

# The mast reads tenths of a metre a second. Above 250 that is more than 90 km/h.
WIND = """
def logic(site):
    wind = site.circuit.analog("wind.mast.speed", 0, 4000, safe=4000).value
    site.hold_at_stop("A", wind * 36 // 10 > 900, "the wind is too strong")

def properties(site):
    is_strong = site.circuit.num("wind.mast.speed") > {limit}
    site.prove("A is at stop in a gale", is_strong.implies(site.shows_stop("A")))
"""

# The first property follows only from the second, in the scan before.
TWO_COUNTS = """
def logic(site):
    c = site.circuit
    passes = c.input("bridge.old.bogie", safe=True).value
    bogies, axles = c.register("bridge.old.bogies", 0, 1000), c.register("bridge.old.axles", 0, 2000)
    c.status("bridge.old.bogies", bogies.becomes(passes.select(bogies + 1, bogies)))
    c.status("bridge.old.axles", axles_now := axles.becomes(passes.select(axles + 2, axles)))
    site.hold_at_stop("A", axles_now >= 1000, "the bridge is due for inspection")

def properties(site):
    bogies, axles = site.circuit.num("bridge.old.bogies"), site.circuit.num("bridge.old.axles")
    site.prove("A is at stop for the inspection", (bogies > {limit}).implies(site.shows_stop("A")))
    site.prove("a bogie has two axles", (bogies * 2).equals(axles))
"""


def program_with(block, folder):
    (folder / "block.py").write_text(block)
    (folder / "site.toml").write_text('blocks = ["block.py"]\n' + (SITES / "loop.toml").read_text())
    return blockpost.load_site(folder / "site.toml").program


@pytest.mark.parametrize(("block", "limit"), [(WIND, 250), (TWO_COUNTS, 499)], ids=["wind", "two counts"])
def test_a_property_is_proved_at_its_limit_and_not_one_below(block, limit, tmp_path):
    assert first_unproved(program_with(block.format(limit=limit), tmp_path), ["site"]) is None
    open_claim = first_unproved(program_with(block.format(limit=limit - 1), tmp_path), ["site"])
    assert open_claim.text.startswith("A is at stop")


def test_only_the_claims_of_the_station_itself_are_tied(tmp_path):
    program = program_with(WIND.format(limit=250), tmp_path)
    untied = [claim.text for claim in program.claims if claim.node not in program.watching.tied]
    assert untied == ["A is at stop in a gale"]
