"""Silly commands, which the interlocking alone must make safe.

A whim is any command at all, short of the counted ones whose safety rests on the person who gives them. A
blunder is one that would do harm right now if it were accepted.
"""

from collections.abc import Collection, Iterator
from functools import cache
from random import Random

from rig.field import Field
from rig.traffic.desk import Desk
from rig.traffic.journeys import Journey
from rig.traffic.roads import VERBS, Hop, Roads

WHIMS = 1 / 20  # a second
BLUNDERS = 1 / 8
HARMLESS_COUNTED = ("RV", "PS", "SP", "APB-SS", "BO")


class Meddler:
    def __init__(self, field: Field, desk: Desk, roads: Roads, random: Random) -> None:
        self._field, self._desk, self._roads, self._random = field, desk, roads, random
        self._inside = cache(self._find_inside)
        self._by_verb: dict[str, list[tuple[str, ...]]] = {}
        for command in desk.program.commands:
            if not command.counted or command.words[0] in HARMLESS_COUNTED:
                self._by_verb.setdefault(command.words[0], []).append(command.words)

    def work(self, journeys: Collection[Journey]) -> None:
        random = self._random
        if random.random() < WHIMS:
            words = random.choice(self._by_verb[random.choice(list(self._by_verb))])
            if not self._is_unfair(words, _awaited(journeys)):
                self._desk.give(*words)
        if random.random() < BLUNDERS and (blunders := list(self._blunders(_awaited(journeys)))):
            self._desk.give(*random.choice(blunders))

    def _is_unfair(self, words: tuple[str, ...], awaited: list[str]) -> bool:
        """It would safely send a train astray, or release what a train still needs."""
        if words[0] == "RV":
            hops = (hop for hop in self._roads.hops if hop.exit == words[1])
            return any(hop.trains(self._field.track) for hop in hops)
        if words[0] == "PV":  # it is the dispatcher's word that a train in the route has stopped
            hops = (hop for hop in self._roads.hops if hop.exit == words[1])
            return any(train.speed_mps for hop in hops for train in self._field.track.trains_on(hop.steps))
        return words[0] in (*VERBS, "PS", "ARU") and words[1] in awaited

    def _blunders(self, awaited: list[str]) -> Iterator[tuple[str, ...]]:
        """A route for a waiting train into another train or a cleared route; a throw under either."""
        field = self._field
        cleared = [hop for hop in self._desk.routes_in_use() if self._desk.status(hop.status) == "cleared"]
        promised = {step.segment: hop for hop in cleared for step in hop.surely}
        for signal in awaited:
            for hop in self._roads.leaving[signal, False]:
                inside = self._inside(hop)
                if field.track.trains_in(inside) or {promised[s] for s in promised.keys() & inside} - {hop}:
                    yield hop.words
        for name, machine in field.machines.items():
            if machine.blades.trains or machine.segment in promised:
                yield "GP", name

    def _find_inside(self, hop: Hop) -> set[int]:
        """The segments that a train in this route must pass, short of the open line."""
        return {step.segment for step in hop.surely if not self._field.layout.line_outwards(step)}


def _awaited(journeys: Collection[Journey]) -> list[str]:
    """The signals, buffer stops and lines that trains have yet to reach."""
    return [hop.exit for journey in journeys for hop in journey.ahead()]
