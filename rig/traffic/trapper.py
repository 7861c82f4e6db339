"""Lays traps for routes, for the inspector to watch: a wagon near a joint, a failure, a point laid wrong.

A trap is laid before the routes near it are asked for, or beside a route whose signal is already clear. Each
is a generator that yields the seconds to wait before its next step.
"""

from collections.abc import Iterator
from itertools import count
from random import Random
from typing import NamedTuple

from programs.site.layout import Spot, Step
from rig.field import Field
from rig.track import Piece, Track, Zone
from rig.traffic.depot import words_for
from rig.traffic.desk import Act
from rig.traffic.roads import Hop
from rig.traffic.saboteur import Saboteur
from rig.traffic.traffic import Traffic
from rig.world import Equipment

BETWEEN_S = (2, 20)  # while trains are running
THROW_S = 6
SHOW_S = 13  # for points to move, a signal to be read, and the inspector to lose his patience
BEYOND_M = 100
SIDE_M = 120
WAGON_M = 10
WAGON = ("length", str(WAGON_M), "axles", "2", "parked")
FROM_JOINT_M = (-3, 2, 2, 8)  # of the wagon's end; at -3 a single axle is over the joint
MOST_ASKED = 6

Trap = Iterator[int]


class WagonPlace(NamedTuple):
    words: tuple[str, ...]
    pieces: list[Piece]


class Trapper:
    def __init__(self, field: Field, traffic: Traffic, saboteur: Saboteur, act: Act, random: Random) -> None:
        self._field, self._traffic, self._desk = field, traffic, traffic.desk
        self._saboteur, self._act, self._random = saboteur, act, random
        self._trap: Trap = iter(())
        self._due_ms = 0
        self._numbers = count(1)

    def work(self, may_begin: bool) -> None:
        now_ms, hops = self._field.clock.now_ms, self._traffic.roads.hops
        if now_ms >= self._due_ms:
            seconds = next(self._trap, None)
            if seconds is None and may_begin and hops:
                cleared = [hop for hop in self._desk.routes_in_use() if self._state(hop) == "cleared"]
                hop = self._random.choice(cleared if cleared and self._random.random() < 0.3 else hops)
                traps = (
                    self._wagon,
                    self._wagon,
                    self._wagon,
                    self._failure,
                    self._failure,
                    self._wrong_point,
                )
                self._trap = self._random.choice((*traps, self._second_route, self._withdrawal))(hop)
                if self._traffic.journeys and self._state(hop) != "cleared":
                    seconds = self._random.randint(*BETWEEN_S)
            self._due_ms = now_ms + (seconds or 0) * 1000

    # The traps

    def _wagon(self, hop: Hop) -> Trap:
        field, random = self._field, self._random
        if random.random() < 0.25:
            yield from self._ask([hop], wait_s=THROW_S)
        step = random.choice(
            random.choice(
                [hop.steps, steps_beyond(self._field.track, hop), steps_beside(self._field.track, hop)]
            )
            or hop.steps
        )
        if place := self._fair_place(random.choice((step, step.reverse))):
            name = next(f"W{number}" for number in self._numbers if f"W{number}" not in field.roster)
            self._act(("train", name, *place.words, *WAGON))
            self._traffic.wagons.add(wagon := field.roster[name])
            yield 1
            section = field.equipment.get(f"section.{field.layout.section(step)}")
            if random.random() < 0.25:
                if section and section.FAULTS:
                    self._saboteur.break_for(SHOW_S + 4, random.choice(section.FAULTS), section)
                elif random.random() < 0.3:
                    self._saboteur.restart()
                yield 4
            yield from self._ask([hop, *self._routes_over(step)])
            self._act(("train", name, "remove"))
            self._traffic.wagons.remove(wagon)
            del field.roster[name]

    def _failure(self, hop: Hop) -> Trap:
        random = self._random
        when = random.choice(("before", "before", "after", "mended"))
        if when == "after":
            yield from self._ask([hop], wait_s=THROW_S + 2)
        if groups := [group for group in self._equipment_of(hop) if group]:
            part = random.choice(random.choice(groups))
            parts, fault = [part], random.choice(part.FAULTS)
            if reserve := self._field.equipment.get(f"{part.name}_reserve"):
                parts, fault = [part, reserve], "broken"
            self._saboteur.break_for({"before": SHOW_S + 3, "after": 7, "mended": 3}[when], fault, *parts)
            yield 3 if when == "before" else 5
            yield from self._ask([hop])

    def _wrong_point(self, hop: Hop) -> Trap:
        segments = {
            step.segment
            for step in (*steps_beyond(self._field.track, hop), *steps_beside(self._field.track, hop))
        }
        if near := [name for name, machine in self._field.machines.items() if machine.segment in segments]:
            self._desk.give("GP", self._random.choice(near))
            yield THROW_S
            yield from self._ask([hop])

    def _second_route(self, hop: Hop) -> Trap:
        yield from self._ask([hop], wait_s=2)
        if self._state(hop) != "free":
            step = self._random.choice([*hop.steps, *steps_beyond(self._field.track, hop)])
            yield from self._ask(self._routes_over(step))

    def _withdrawal(self, hop: Hop) -> Trap:
        if self._state(hop) == "free" and self._is_fair(hop):
            self._desk.give(*self._random.choice((hop.words, ("PS", hop.entry))))
            yield THROW_S + 2
            self._desk.give("SS", hop.entry)
            yield THROW_S

    def _ask(self, hops: list[Hop], wait_s: int = SHOW_S) -> Trap:
        """Ask for those that are free, and wait only if that, or anything before, has set one."""
        for hop in hops[:MOST_ASKED]:
            if self._state(hop) == "free" and self._is_fair(hop):
                self._desk.give(*hop.words)
        yield 1
        if any(self._state(hop) in ("setting", "locked", "cleared") for hop in hops):
            yield wait_s

    # What lies near a route

    def _state(self, hop: Hop) -> object:
        return self._desk.status(hop.status)

    def _is_fair(self, hop: Hop) -> bool:
        """It would send no train astray."""
        journeys = self._traffic.journeys.values()
        return all(other.exit != hop.entry for journey in journeys for other in journey.ahead())

    def _routes_over(self, step: Step) -> list[Hop]:
        near = (hop for hop in self._traffic.roads.hops if step.segment in hop.segments)
        hops = [hop for hop in near if step in hop.surely or step.reverse in hop.surely]
        return self._random.sample(hops, len(hops))

    def _equipment_of(self, hop: Hop) -> list[list[Equipment]]:
        """What can fail on a route or next to it, by kind."""
        field, steps = self._field, (*hop.steps, *steps_beyond(self._field.track, hop))
        segments = {step.segment for step in steps}
        head = field.site.signals[hop.entry].head
        permitting = (*head.aspect_lamps, head.restricted_lamp)
        names = [
            [f"section.{field.layout.section(step)}" for step in steps],
            [machine.name for machine in field.machines.values() if machine.segment in segments],
            [f"signal.{hop.entry}.{lamp}" for lamp in sorted(filter(None, permitting))],
            [f"line.{hop.exit}", f"signal.{hop.exit}.red", f"signal.{hop.exit}.green"],
        ]
        found = ([field.equipment[name] for name in group if name in field.equipment] for group in names)
        return [[part for part in group if part.FAULTS and part.possible_faults] for group in found]

    def _fair_place(self, step: Step) -> WagonPlace | None:
        """Not where a train may go, and not while an axle might be missed."""
        field, traffic = self._field, self._traffic
        at_joint = not field.layout.port_ahead(step.reverse)
        rears_m = FROM_JOINT_M if at_joint else (12, field.site.rules.fouling_m + 2)
        place = place_for_wagon(field, step, self._random.choice(rears_m))
        if any(field.equipment[f"head.{name}"].faults for name in field.layout.heads):
            return None
        return place if place and traffic.depot.is_fair(place.pieces, traffic.journeys.values()) else None


def steps_beyond(track: Track, hop: Hop) -> list[Step]:
    return [step for end in sorted(hop.ends) for step in track.within(end, BEYOND_M)]


def steps_beside(track: Track, hop: Hop) -> list[Step]:
    """The tracks that lead away from the route, or from what lies just beyond it."""
    steps = (*hop.steps, *steps_beyond(track, hop))
    own = {step.segment for step in steps}
    near = (found for step in steps for way in (step, step.reverse) for found in track.within(way, SIDE_M))
    return [step for step in dict.fromkeys(near) if step.segment not in own]


def place_for_wagon(field: Field, step: Step, rear_m: int) -> WagonPlace | None:
    """Its rear is so far along the step. It never stands on blades, a road or undetected track."""
    layout = field.layout
    if rear_m + WAGON_M + 2 > layout.length_m(step) or (rear_m < 0 and layout.port_ahead(step.reverse)):
        return None
    pieces = [Piece(link, 0, -rear_m) for link in layout.ahead(step.reverse) if rear_m < 0]
    pieces += field.track.ahead(step, max(rear_m, 0), WAGON_M + min(rear_m, 0))
    zones, steps = field.track.zones_on(pieces), [piece.link.step for piece in pieces]
    if field.machines_in(zones):
        return None
    if any(layout.crossings_on(s) or layout.derailers_on(s) or not layout.section(s) for s in steps):
        return None
    if rear_m >= 0 and any(_is_behind_a_point(field, way, zones) for way in (step, step.reverse)):
        return None
    return WagonPlace(words_for(layout, Spot(step, layout.length_m(step) - rear_m - WAGON_M)), pieces)


def _is_behind_a_point(field: Field, step: Step, zones: list[Zone]) -> bool:
    """It would be foul across a joint, on a leg that a point can shut off, as in a short crossover.

    A wagon gets there only while that point leads to it, and then keeps it from being thrown. One that is
    lifted there cannot be told from a vehicle on the point's other leg.
    """
    links = field.layout.ahead(step)
    if field.layout.port_ahead(step.reverse) or len(links) != 1 or links[0].point not in field.machines:
        return False
    return any(zone.node not in (None, links[0].point) for zone in zones)
