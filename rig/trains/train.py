"""A train's body on the track.

When the front enters a step, everything that the front, each axle and the rear will trip there is queued by
the odometer reading at which it happens. Moving is then cheap.
"""

import heapq
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import get_args

from programs.site.layout import Layout, Link, Spot
from rig.equipment.lineside import Lineside
from rig.equipment.signals import Signal
from rig.movement import Leg, Movement, Pace, State, Stock
from rig.track import Mark, Zone
from rig.trains.driver import Driver
from rig.world import Fact


class DoesNotFit(Exception):
    """The train would reach beyond a buffer stop."""


class Railway(Lineside):
    """The lineside, with the trains that run past it."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.roster: dict[str, Train] = {}  # every train that was ordered
        self.trains: dict[str, Train] = {}  # those on the track, until they leave or are taken off
        # Called when a train passes a signal that is for it, with what the signal meant.
        self.on_signal: list[Callable[[Train, Signal, Pace], None]] = []
        # Called when the front of a train takes a point, and again when its rear does.
        self.on_point: list[Callable[[Train, Link], None]] = []


class Train(Movement):
    driver: Driver

    def __init__(self, world: Railway, name: str, stock: Stock) -> None:
        super().__init__(name, stock)
        self.world = world
        self.driver = Driver(world, self)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self.zones: list[Zone] = []  # that it is in
        self.too_fast_over: set[str] = set()  # the points at which the judge has already reported it

    def put_on(self, front: Spot, *, running: bool = False) -> None:
        track, layout = self.world.track, self.world.layout
        legs = deque([Leg(front.step, -track.along_m(front), front.to_go_m)])
        while legs[0].start_m > -self.stock.length_m and not track.line_ahead(legs[0].step.reverse):
            if (link := track.onward(legs[0].step.reverse)) is None:
                raise DoesNotFit
            legs.appendleft(
                Leg(link.step.reverse, legs[0].start_m - layout.length_m(link.step), legs[0].start_m)
            )
        self.state, self.world.trains[self.name] = "running", self
        self._lay(legs)
        for lifted in self.world.on_lift:
            lifted(self, 1)
        if not running:
            self.world.logbook.note_upset()
        self.driver.take_over(running)
        self._tell(f"is on track {layout.segments[front.step.segment].track} at {self.speed_kmh:.0f} km/h")
        self._look_for_collision(*legs)

    def take_off(self) -> None:
        for neighbour in self.world.neighbours.values():
            if self in neighbour.waiting:
                neighbour.waiting.remove(self)
        if self.legs:
            for lifted in self.world.on_lift:
                lifted(self, -1)
            self.world.logbook.note_upset()
        self._tell("is taken off the track")
        self._vanish("removed")

    def reverse(self) -> None:
        """Change ends. It must be standing."""
        rear_m = self.rear_m
        self._lay(
            deque(Leg(s.reverse, rear_m - end, rear_m - start) for s, start, end in reversed(self.legs))
        )
        self.driver.take_over(running=False)

    def run(self, seconds: float) -> None:
        before_mps = self.speed_mps
        self.speed_mps = self.driver.speed_after(seconds) if self.state == "running" else 0
        if before_mps or self.speed_mps:
            self.front_m += (before_mps + self.speed_mps) / 2 * seconds
            while self._events and self._events[0][0] < self.front_m:
                heapq.heappop(self._events)[2]()
            if self.legs and len(self.world.track.segments[self.legs[-1].step.segment].trains) > 1:
                self._look_for_collision(self.legs[-1])
            if self.state == "running" and not (before_mps and self.speed_mps):
                at = f" at signal {self.driver.held_at}" if self.driver.held_at else ""
                self._tell("starts" if self.speed_mps else f"stops{at}")

    def facts(self) -> dict[str, Fact]:
        step = self.legs[-1].step if self.legs else None
        return {
            "state": "standing" if self.state == "running" and not self.speed_mps else self.state,
            "speed": round(self.speed_kmh, 1),
            "track": self.world.layout.segments[step.segment].track if step else "none",
            "section": (step and self.world.layout.section(step)) or "none",
            "held_at": self.driver.held_at or "none",
            "passed": self.driver.last_passed or "none",
        }

    def words_for(self, key: str) -> list[str]:
        site, sections = self.world.site, self.world.layout.sections
        if key == "state":
            return [*get_args(State), "standing"]
        names = site.tracks if key == "track" else sections if key == "section" else site.signals
        return [*names, "none"]

    def __str__(self) -> str:
        facts = self.facts()
        place = f" on track {facts['track']} at {self.speed_kmh:.0f} km/h" if self.legs else ""
        held = f", held at signal {self.driver.held_at}" if self.driver.held_at else ""
        return f"train {self.name}: {facts['state']}{place}{held}"

    def _tell(self, news: str) -> None:
        self.world.news.append(f"train {self.name} {news}")

    def _lay(self, legs: deque[Leg]) -> None:
        """Start afresh with the front at 0. Zones that it stays in never see it go."""
        old_zones, self.zones = self.zones, []
        self.front_m, self.legs, self._events = 0.0, legs, []
        for leg in legs:
            self._queue(leg, done_m=0)
        self._at(legs[-1].end_m, self._next_step, done_m=0)
        for zone in old_zones:
            zone.leave(self)

    def _at(self, at_m: float, action: Callable[[], None], done_m: float) -> None:
        if at_m >= done_m:
            heapq.heappush(self._events, (at_m, next(self._order), action))

    def _queue(self, leg: Leg, done_m: float) -> None:
        track, length_m = self.world.track, self.stock.length_m
        for along_m, mark in track.marks[leg.step]:
            self._at(leg.start_m + along_m, partial(self._meet, mark), done_m)
        for from_m, to_m, zone in track.stretches[leg.step]:
            enters_m, leaves_m = leg.start_m + from_m, leg.start_m + to_m + length_m
            if enters_m < done_m <= leaves_m:
                self._enter(zone)
            self._at(enters_m, partial(self._enter, zone), done_m)
            self._at(leaves_m, partial(self._leave, zone), done_m)
        for along_m, forward, detector in track.detectors[leg.step]:
            for behind_m in self.axles_m:
                self._at(leg.start_m + along_m + behind_m, partial(detector, self, forward), done_m)
        self._at(max(leg.end_m + length_m + 1e-6, done_m), self._drop_leg, done_m)

    def _meet(self, mark: Mark) -> None:
        mark.met_by(self)
        if isinstance(mark, Signal):
            self.driver.passes(mark, partial(self._tell_judge, mark))

    def _tell_judge(self, signal: Signal, pace: Pace) -> None:
        for listener in self.world.on_signal:
            listener(self, signal, pace)

    def _enter(self, zone: Zone) -> None:
        self.zones.append(zone)
        zone.enter(self)

    def _leave(self, zone: Zone) -> None:
        self.zones.remove(zone)
        zone.leave(self)

    def _drop_leg(self) -> None:
        step = self.legs.popleft().step
        if not self.legs:
            self._tell(f"has left for {self.world.track.line_ahead(step)}")
            self._vanish("gone")

    def _next_step(self) -> None:
        world, last = self.world, self.legs[-1]
        if link := world.track.onward(last.step):
            leg = Leg(link.step, last.end_m, last.end_m + world.layout.length_m(link.step))
            self.legs.append(leg)
            self._queue(leg, done_m=leg.start_m)
            self._at(leg.end_m, self._next_step, done_m=leg.start_m)
            if link.point:
                self._take_point(link.point, link)
        elif line := world.track.line_ahead(last.step):
            world.neighbours[line].receive(self)
        else:
            text = f"train {self.name} hit buffer stop {world.layout.port_ahead(last.step)}"
            world.incidents.report("buffer-stop", text)
            self.wreck()

    def _take_point(self, name: str, link: Link) -> None:
        world, point = self.world, self.world.site.points[name]
        if name in world.machines:
            world.machines[name].run_over(self, link.position)
        elif link.position != point.normal:
            world.incidents.report("run-through", f"train {self.name} ran through hand point {name}")
        if link.position == "diverging":
            self.driver.takes_turnout(point.diverging_kmh)
        self._tell_judge_of_point(link)
        self._at(self.legs[-1].start_m + self.stock.length_m, partial(self._tell_judge_of_point, link), 0)

    def _tell_judge_of_point(self, link: Link) -> None:
        for listener in self.world.on_point:
            listener(self, link)

    def _look_for_collision(self, *legs: Leg) -> None:
        for step, _, _ in legs:
            trains = self.world.track.segments[step.segment].trains
            if len(trains) > 1 and self in trains:
                near_m, far_m = self.span_on(step)
                for other in trains.keys() - {self}:
                    other_near_m, other_far_m = other.span_on(step)
                    if near_m < other_far_m and other_near_m < far_m:
                        where = f"on track {self.world.layout.segments[step.segment].track}"
                        self.world.collide(self, other, where, [step.segment])

    def _vanish(self, state: State) -> None:
        self.state, self.speed_mps, self._events = state, 0, []
        self.world.trains.pop(self.name, None)
        self.legs.clear()
        while self.zones:
            self.zones.pop().leave(self)
