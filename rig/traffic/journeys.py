"""Journeys, and how they are planned so that trains do not meet head to head.

A journey is a chain of routes that ends on a line or in a berth. It is given only if no other still has to
run the other way over any part of it, and nobody stands or will stand on it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from random import Random

from programs.site.layout import Layout, Step
from rig.traffic.roads import Hop, Roads
from rig.trains.outlook import SHORT_M
from rig.trains.train import Train

MAX_HOPS = 12
CALLS = 0.35  # the share of berths at which a train ends its journey


@dataclass(eq=False)
class Journey:
    train: Train
    hops: list[Hop]  # from the one that the rear is in
    in_advance: int = 1  # how many routes are set ahead of it; with 0, none until it has stopped
    moved_ms: int = 0
    hope_ms: int = 0  # when it, or the queue that it is in, last moved
    lap_m: float = 0  # the odometer reading at which it began its present lap of an oval
    _front: int = 0  # the hop that the front is in

    def __post_init__(self) -> None:
        self.segments = _segments_of(self.hops)

    def advance(self) -> bool:
        """Follow the train, and drop what it has left behind. False if it has strayed.

        Round a loop a journey meets the same track twice, so neither end of the train ever skips a hop.
        """
        if not (legs := self.train.legs):
            return True
        front, rear = legs[-1].step, legs[0].step
        if front not in self.hops[self._front].steps:
            later = (n for n in range(self._front, len(self.hops)) if front in self.hops[n].steps)
            if (found := next(later, None)) is None:
                return False
            self._front = found
        if rear not in self.hops[0].steps:
            left = next((n for n in range(self._front + 1) if rear in self.hops[n].steps), 0)
            del self.hops[:left]
            self.segments = _segments_of(self.hops)
            self._front -= left
        return True

    def ahead(self) -> list[Hop]:
        """The hop that the front is in, and those after it."""
        return self.hops[self._front :]


def _segments_of(hops: list[Hop]) -> frozenset[int]:
    return frozenset[int]().union(*(hop.segments for hop in hops))


class Planner:
    def __init__(self, layout: Layout, roads: Roads, random: Random) -> None:
        self._layout, self._roads, self._random = layout, roads, random
        self._places_needed = cache(self._find_places_needed)
        # Both ways over a diamond are one place, since they have one section.
        self._places = {step: layout.section(step) or step.segment for step in layout.steps}
        self._run_over: set[Step] = set()
        self._barred: set[Step] = set()  # another runs the other way there, or stands there

    def avoid(self, journeys: Iterable[Journey], parked: Iterable[Train]) -> None:
        self._run_over, self._barred = set(), set()
        stood_on = {leg.step for train in parked for leg in train.legs}
        for journey in journeys:
            for hop in journey.hops:
                self._run_over |= hop.along
                self._barred |= hop.against
            if (last := journey.hops[-1]).exit not in self._layout.site.lines:
                stood_on.update(last.berth)
        self._barred.update(stood_on, [step.reverse for step in stood_on])

    def plan(self, run_up: Hop, length_m: float, shunting: bool) -> list[Hop] | None:
        """A shunting move is one route. A train goes on until it calls somewhere, or leaves."""
        if not self._is_free(run_up.along):
            return None
        if run_up.exit in self._layout.site.lines:
            return None if shunting else [run_up]
        if not shunting and self._roads.needs_no_route(run_up):
            return [run_up]
        return self._extend([run_up], length_m, shunting)

    def has_room(self, berth: tuple[Step, ...], length_m: float) -> bool:
        """Nobody else needs it, and the train can stand clear of the signals at both ends."""
        layout = self._layout
        if not self._is_free(berth) or not self._run_over.isdisjoint(berth):
            return False
        ends = (berth[-1], berth[0].reverse) if berth else ()
        set_back_m = sum(layout.signal_spots[name].to_go_m for end in ends for name in layout.signals_at(end))
        return (
            sum(map(layout.length_m, berth)) - set_back_m - SHORT_M - min(2 * SHORT_M, length_m) >= length_m
        )

    def _extend(self, hops: list[Hop], length_m: float, shunting: bool) -> list[Hop] | None:
        choices = self._roads.leaving[hops[-1].exit, shunting] if len(hops) < MAX_HOPS else []
        for hop in self._random.sample(choices, len(choices)):
            if hop in hops or not self._is_free(hop.along):
                continue
            behind = (self._places[step] for earlier in hops for step in earlier.steps)
            comes_back = not self._places_needed(hop).isdisjoint(behind)
            if comes_back and not self.has_room(hops[-1].berth, length_m):
                continue  # round a loop, its own tail would be in the way, or in its flank
            longer = [*hops, hop]
            if hop.exit in self._layout.site.lines:
                return longer
            can_end = self._can_end(hop, length_m)
            calls = shunting or (can_end and self._random.random() < CALLS)
            if found := (not calls and self._extend(longer, length_m, shunting)) or (can_end and longer):
                return found
        return None

    def _find_places_needed(self, hop: Hop) -> set[str | int]:
        """Its own, and those beside it up to a signal or a point that can lie away."""
        layout, found = self._layout, set(hop.steps)
        pending = [
            leg for step in hop.steps for way in (step, step.reverse) for leg in layout.legs_beside(way)
        ]
        while pending:
            step = pending.pop()
            links = layout.ahead(step)
            is_guarded = layout.signals_at(step.reverse) or (len(links) == 1 and links[0].point)
            if step not in found and not is_guarded:
                found.add(step)
                pending += (link.step for link in links)
        return {self._places[step] for step in found}

    def _is_free(self, steps: Iterable[Step]) -> bool:
        return self._barred.isdisjoint(steps)

    def _can_end(self, hop: Hop, length_m: float) -> bool:
        """A train does not call outside the station, where it would shut out those from the line."""
        site = self._layout.site
        signal = site.signals.get(hop.exit)
        if site.lines and signal and signal.kind in ("entry", "protecting") and not hop.shunting:
            return False
        return self.has_room(hop.berth, length_m)
