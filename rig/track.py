"""What lies along the track for trains to trip: zones, axle detectors and marks.

Each is filed under the steps that pass it, at its distance from the start of the step.
"""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from programs.site.layout import Layout, Link, Port, Spot, Step
from programs.site.values import Position
from rig.clock import Clock
from rig.movement import Movement


class Zone:
    """Stretches of track. `changed` is called when a train comes into the first or leaves the last."""

    def __init__(self, changed: Callable[[], None] = lambda: None) -> None:
        self.trains: dict[Movement, int] = {}  # with the number of stretches that each is on
        self.rival: Zone | None = None  # a train there fouls this one
        self.node: str | None = None  # the point or diamond at which it does
        self._changed = changed

    def enter(self, train: Movement) -> None:
        self.trains[train] = self.trains.get(train, 0) + 1
        if self.trains[train] == 1:
            self._changed()

    def leave(self, train: Movement) -> None:
        self.trains[train] -= 1
        if not self.trains[train]:
            del self.trains[train]
            self._changed()


class Stretch(NamedTuple):
    from_m: float
    to_m: float
    zone: Zone


class Piece(NamedTuple):
    """A part of a step, measured from its start, and the link that leads onto it."""

    link: Link
    from_m: float
    to_m: float


Detector = Callable[[Movement, bool], None]
"""Called for each axle, with whether it travels the way that the detector's spot faces."""


class Mark:
    """Something that the front of a train meets, travelling one way."""

    def met_by(self, train: Movement) -> None:
        pass


@dataclass(eq=False)
class StopBoard(Mark):
    """A driver for whom `must_stop` is true stops short of it, then goes on at 10 km/h for `length_m`.

    He asks again and again from beyond his braking distance. If it turns true too late, he runs past.
    """

    must_stop: Callable[[Movement], bool]
    length_m: float

    def obeyed_by(self, train: Movement) -> bool:
        return self in train.driver.stopped_at


class Track:
    def __init__(self, layout: Layout, clock: Clock) -> None:
        self.layout, self._clock = layout, clock
        self.stretches: dict[Step, list[Stretch]] = defaultdict(list)
        self.detectors: dict[Step, list[tuple[float, bool, Detector]]] = defaultdict(list)
        self.marks: dict[Step, list[tuple[float, Mark]]] = defaultdict(list)
        self.leads: dict[str, Position] = {name: point.normal for name, point in layout.site.points.items()}
        self.throws = 0  # how often a point has come to lie another way
        self.lengths_m = {step: layout.length_m(step) for step in layout.steps}
        self._onward = {step: self._link_as_laid(step) for step in layout.steps}
        self._within = cache(self._find_within)
        self._occupied: set[int] = set()  # the segments with a train on them
        self.blind = {index for index, segment in enumerate(layout.segments) if segment.section is None}
        self.entered_ms = [0] * len(layout.segments)  # when a train last came into each, or left it
        self.segments = [Zone(partial(self._stamp, index)) for index in range(len(layout.segments))]
        for index, zone in enumerate(self.segments):
            self.cover(zone, Step(index, True))

    def _stamp(self, segment: int) -> None:
        self.entered_ms[segment] = self._clock.now_ms
        if self.segments[segment].trains:
            self._occupied.add(segment)
        else:
            self._occupied.discard(segment)

    def lay(self, name: str, position: Position) -> None:
        """A point or derailer has come to lie the other way."""
        self.leads[name] = position
        self.throws += 1
        if name in self.layout.site.points:
            facing = self.layout.leaving[Port(name, "tip")].reverse
            self._onward[facing] = self._link_as_laid(facing)

    def _link_as_laid(self, step: Step) -> Link | None:
        links = self.layout.ahead(step)
        if len(links) == 2 and links[0].position != self.leads[links[0].point or ""]:
            return links[1]
        return links[0] if links else None

    def along_m(self, spot: Spot) -> float:
        return self.lengths_m[spot.step] - spot.to_go_m

    def cover(self, zone: Zone, step: Step, from_m: float = 0, to_m: float = float("inf")) -> None:
        """Add a step to a zone, or as much of the given part as the step has."""
        length_m = self.layout.length_m(step)
        from_m, to_m = max(from_m, 0), min(to_m, length_m)
        if from_m < to_m:
            self.stretches[step].append(Stretch(from_m, to_m, zone))
            self.stretches[step.reverse].append(Stretch(length_m - to_m, length_m - from_m, zone))

    def add_detector(self, spot: Spot, detector: Detector) -> None:
        self.detectors[spot.step].append((self.along_m(spot), True, detector))
        self.detectors[spot.step.reverse].append((spot.to_go_m, False, detector))

    def add_mark(self, spot: Spot, mark: Mark) -> None:
        insort(self.marks[spot.step], (self.along_m(spot), mark), key=lambda placed: placed[0])

    def trains_on(self, steps: Iterable[Step]) -> list[Movement]:
        return [train for step in steps for train in self.segments[step.segment].trains]

    def trains_in(self, segments: Set[int]) -> set[Movement]:
        """Much quicker than `trains_on` over a long way, since few segments have a train."""
        if self._occupied.isdisjoint(segments):
            return set()
        return {train for segment in self._occupied & segments for train in self.segments[segment].trains}

    def line_overhung(self, train: Movement) -> str | None:
        """The line on which a part of a train is outside the site."""
        if train.legs and train.front_m > train.legs[-1].end_m:
            return self.line_ahead(train.legs[-1].step)
        if train.legs and train.rear_m < train.legs[0].start_m:
            return self.line_ahead(train.legs[0].step.reverse)
        return None

    def onward(self, step: Step) -> Link | None:
        """Where the wheels go from here, as the points lie. None at a buffer stop or the end of the site."""
        return self._onward[step]

    def ahead(self, step: Step, from_m: float, metres: float) -> Iterator[Piece]:
        """So much track from a place on, as the points lie."""
        link: Link | None = Link(step)
        while link and metres > 0:
            to_m = min(self.lengths_m[link.step], from_m + metres)
            yield Piece(link, from_m, to_m)
            metres -= to_m - from_m
            link, from_m = self._onward[link.step], 0

    def ahead_of(self, train: Movement, metres: float) -> Iterator[Piece]:
        step = train.legs[-1].step
        return self.ahead(step, train.span_on(step)[1], metres)

    def within(self, step: Step, metres: float) -> list[Step]:
        """The steps that begin within so many metres of the end of this one, however the points lie."""
        return list(self._within(step, metres))

    def _find_within(self, step: Step, metres: float) -> tuple[Step, ...]:
        left_m: dict[Step, float] = {}
        pending = [(step, metres)]
        while pending:
            step, metres = pending.pop()
            for link in self.layout.ahead(step):
                if metres > left_m.get(link.step, 0):
                    left_m[link.step] = metres
                    pending.append((link.step, metres - self.lengths_m[link.step]))
        return tuple(left_m)

    def zones_on(self, pieces: Iterable[Piece]) -> list[Zone]:
        zones = {
            zone: None
            for link, from_m, to_m in pieces
            for begins_m, ends_m, zone in self.stretches[link.step]
            if begins_m < to_m and from_m < ends_m
        }
        return list(zones)

    def to_next_signal(self, step: Step) -> Iterator[Link]:
        """The way on from the end of a step, as far as the next main signal."""
        for _ in self.layout.steps:  # a circle without signals ends here
            if (link := self.onward(step)) is None:
                return
            yield link
            if self.layout.main_signal_at(step := link.step):
                return

    def line_ahead(self, step: Step) -> str | None:
        """The line on which the site ends at the end of this step."""
        port = self.layout.port_ahead(step)
        return port.node if port and port.node in self.layout.site.lines else None
