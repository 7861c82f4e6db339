"""Seeks trouble around the trains that are running: commands, restarts and slides at the worst moment.

Nothing that he does is unfair. Each act is one that the interlocking has promised to make safe.
"""

from collections.abc import Iterator
from random import Random

from rig.equipment.detection import TrackCircuit
from rig.equipment.points import PointMachine
from rig.equipment.signals import Signal
from rig.field import Field
from rig.judge.ways import overlap_m
from rig.track import Zone
from rig.traffic.desk import Act
from rig.traffic.journeys import Journey
from rig.traffic.saboteur import Saboteur
from rig.traffic.traffic import Traffic
from rig.traffic.trapper import Trapper
from rig.trains.outlook import SHORT_M
from rig.trains.train import Train

PATIENCE_MS = 150_000  # he rests while a train has waited so long
RUSH_MS = 25 * 60_000
LULL_MS = 15 * 60_000  # with no new trains, which leaves the track free for traps
BEYOND_M = 200  # how far past a train's braking distance he tries to throw points
SLOWEST_SLIDE_KMH = 30
# The chance in each second, for each train that is in a position for it.
THROWS = 1 / 2
LINE_TURNS = 1 / 20
WITHDRAWALS = 1 / 120
RESTARTS = 1 / 1500
SLIDES = 1 / 12


class Hunter:
    def __init__(self, field: Field, traffic: Traffic, saboteur: Saboteur, act: Act, random: Random) -> None:
        self._field, self._traffic, self._desk = field, traffic, traffic.desk
        self._saboteur, self._act, self._random = saboteur, act, random
        self._trapper = Trapper(field, traffic, saboteur, act, random)
        self._asking: str | None = None  # the line whose neighbour he has made ask for it

    def work(self) -> None:
        journeys, now_ms = list(self._traffic.journeys.values()), self._field.clock.now_ms
        rests = any(now_ms - journey.moved_ms > PATIENCE_MS for journey in journeys)
        is_lull = now_ms % (RUSH_MS + LULL_MS) >= RUSH_MS
        self._traffic.takes_new_trains = not is_lull
        self._trapper.work(may_begin=not rests)
        if self._asking:
            self._desk.give("TP", self._asking)
            self._act(("work", f"line.{self._asking}", "withdraw"))
            self._asking = None
        tricks = [(THROWS, self._throw_points), (LINE_TURNS, self._turn_line)]
        if not rests:
            tricks += [(WITHDRAWALS, self._withdraw), (SLIDES, self._slide), (RESTARTS, self._restart)]
        for journey in journeys:
            for chance, trick in tricks:
                if journey.train.speed_mps and self._random.random() < chance:
                    trick(journey)

    def _throw_points(self, journey: Journey) -> None:
        field, train = self._field, journey.train
        if near := field.machines_in(train.zones + _zones_ahead(field, train)):
            machine, bounce, verb = _way_to_throw(field, train, self._random.choice(near))
            if bounce:
                self._act(bounce)
            self._desk.give(self._random.choice(("GP", verb)), machine)

    def _turn_line(self, journey: Journey) -> None:
        """The neighbour asks for the line that a train is leaving by, and the dispatcher consents."""
        line = journey.ahead()[0].exit
        if ("TP", line) in self._desk.program.commands_by_words and not self._asking:
            self._asking = line
            self._act(("work", f"line.{line}", "ask"))

    def _withdraw(self, journey: Journey) -> None:
        """Take the route away from a train that is too near to stop."""
        ahead, found = journey.ahead()[1:], _signal_ahead(journey.train)
        if ahead and found and found[0].label == ahead[0].entry and found[0].aspect.own != "stop":
            verb = self._random.choice(("SS", "RV", "RV", "PV", "restart"))
            if verb == "restart":
                self._saboteur.restart()
            elif found[1] > 2 * journey.train.speed_mps:  # so that the driver sees the red
                self._desk.give(verb, ahead[0].entry if verb == "SS" else ahead[0].exit)

    def _restart(self, journey: Journey) -> None:
        self._saboteur.restart()

    def _slide(self, journey: Journey) -> None:
        """A driver with an overlap misjudges his stop. Only one does at a time: overlaps may share track."""
        field, train, inside = self._field, journey.train, journey.ahead()[0]
        if any(other.driver.slide_m or other.driver.is_overrunning for other in field.trains.values()):
            return
        in_route = not inside.words or self._desk.status(inside.status) == "used"
        if in_route and (metres := slide_m(field, train)):
            self._act(("train", train.name, "slide", str(int(metres * self._random.uniform(0.5, 0.95)))))


def points_near(field: Field, train: Train) -> Iterator[tuple[str, tuple[str, ...], str]]:
    """Each point under or ahead of a train, an action that makes its section bounce if the train is on it,
    and the strongest fair command to throw it. SI is the dispatcher's word that the section is empty."""
    ahead = _zones_ahead(field, train)
    for machine in field.machines.values():  # the train may move on while the caller deals with each
        if train in machine.blades.trains or machine.blades in ahead:
            yield _way_to_throw(field, train, machine)


def _zones_ahead(field: Field, train: Train) -> list[Zone]:
    return field.track.zones_on(field.track.ahead_of(train, train.braking_m + BEYOND_M))


def _way_to_throw(field: Field, train: Train, machine: PointMachine) -> tuple[str, tuple[str, ...], str]:
    section = field.equipment.get(f"section.{field.layout.section_of(machine.label)}")
    is_under = train in machine.blades.trains
    may_bounce = is_under and isinstance(section, TrackCircuit) and not section.has_just_bounced
    is_empty = section is not None and not section.facts()["trains"]
    bounce = ("work", section.name, "bounce") if section and may_bounce else ()
    return machine.label, bounce, "SI" if is_empty else "GP"


def slide_m(field: Field, train: Train) -> int:
    """The overlap that a train has been promised, if it is now braking for that signal, or about to."""
    driver, found = train.driver, _signal_ahead(train)
    if driver.shunting or driver.expected != "stop" or driver.stopped_at or not driver.trusts_aspect:
        return 0
    if not found or found[0].aspect.own != "stop":
        return 0
    spot = field.layout.signal_spots[found[0].label]
    kmh = min(train.speed_kmh, field.layout.segments[spot.step.segment].speed_kmh)
    metres = overlap_m(field.site, found[0].label, kmh)
    pieces = list(field.track.ahead(spot.step, field.track.along_m(spot), metres + 1))
    has_room = sum(piece.to_m - piece.from_m for piece in pieces) > metres  # a dead end has no overlap
    over_road = any(field.layout.crossings_on(piece.link.step) for piece in pieces)
    return metres if kmh >= SLOWEST_SLIDE_KMH and has_room and not over_road else 0


def _signal_ahead(train: Train) -> tuple[Signal, float] | None:
    """The next main signal and the way to it, if that is little more than the braking distance."""
    track, run_m = train.world.track, 0.0
    for link, from_m, to_m in track.ahead_of(train, train.braking_m + 2 * train.speed_mps + SHORT_M):
        for along_m, mark in track.marks[link.step]:
            if isinstance(mark, Signal) and mark.is_main and from_m <= along_m <= to_m:
                return mark, run_m + along_m - from_m
        run_m += to_m - from_m
    return None
