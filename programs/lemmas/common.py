"""Small words for lemmas."""

from collections.abc import Mapping

from programs.site.values import Position
from runtime.circuit import Bit, Circuit

NARROW = 256  # the prover takes a number with fewer values to the bit anyway


def same(one: Bit, two: Bit) -> Bit:
    return ~(one ^ two)


def in_step(c: Circuit, one: Bit, two: Bit) -> Bit:
    """Two timers have run for the same time."""
    return c.no_younger(one, two) & c.no_younger(two, one)


def is_sent(c: Circuit, point: str, at: Position) -> Bit:
    """The logic knows where the point belongs, and that is this position."""
    return c.cell(f"point.{point}.known") & (c.cell(f"point.{point}.sent_diverging") ^ (at == "straight"))


def tie_faults(c: Circuit, stood: Mapping[str, Bit]) -> None:
    """`stood` is what `watch_faults` returned."""
    is_kept = ~c.observer().state_lost
    for alarm, seen in stood.items():
        c.lemma(f"the latch of {alarm} is what was shown", is_kept.implies(same(seen, c.cell(alarm))))
