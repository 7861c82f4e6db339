"""One look at the road ahead, along the points as they lie.

The driver knows the road: where the signals stand, and the track's speeds. He takes every signal for stop
until he has seen it or had it announced.
"""

import math
from typing import NamedTuple

from programs.site.layout import Link, Spot, Step
from rig.equipment.lineside import Lineside
from rig.equipment.points import Derailer
from rig.equipment.signals import Signal
from rig.movement import EMERGENCY, Briefing, Movement, Pace
from rig.track import Mark, StopBoard
from rig.world import World

SIGHT_M = 400
SHORT_M = 10  # how far short of anything he stops
REMEMBERS_MS = 45_000  # after this he makes sure of an announced signal while he can still stop


class Target(NamedTuple):
    at_m: float
    mps: float
    cause: Mark | None = None


NO_TARGET = Target(math.inf, 0)


def pace_at(driver: Briefing, signal: Signal) -> Pace | None:
    """What a signal tells this driver now; None if it is not for him."""
    if signal.is_announcer:
        return None
    if not driver.shunting:
        return signal.aspect.own if signal.is_main or signal.plan.main else None
    return None if signal.is_main and signal.stands_by_shunting_signal else signal.aspect.own


def restriction(world: World, signal: Signal, seen: bool) -> tuple[float, float]:
    """The km/h that a restricted aspect means, and how far it is from the signal to the last point."""
    step, run_m = world.layout.signal_spots[signal.label]
    lowest = kmh = world.layout.segments[step.segment].speed_kmh
    length_m = 0
    for link in world.track.to_next_signal(step):
        lowest = min(lowest, world.layout.speed_kmh(link))
        if link.point:
            kmh, length_m = lowest, run_m
        run_m += world.track.lengths_m[link.step]
    return (seen and signal.indicated_kmh) or kmh, length_m


class Outlook:
    def __init__(self, world: Lineside, train: Movement, top_mps: float) -> None:
        self._world, self._train = world, train
        self._driver = driver = train.driver
        self._lowest: tuple[float, float, Mark | None] = NO_TARGET
        self._energy = math.inf
        self._on_sight, self._trusts = driver.on_sight, driver.trusts_aspect
        self._expected, self._may_pass = driver.expected, driver.may_pass
        self._in_view = True  # no main signal hides what follows
        self._is_told_speeds = world.site.rules.heads.restricted_lamp is not None
        self._last_kmh: int | None = None
        front_m = self._train.front_m
        reach_m = max(top_mps, self._train.speed_mps) ** 2 / (2 * self._train.stock.braking)
        self._walk(front_m + reach_m + SIGHT_M)
        self.target = Target._make(self._lowest)

    def _slow(self, at_m: float, kmh: float, cause: Mark | None = None) -> None:
        """All braking curves are parallel, so the lowest is the one with the least energy."""
        energy = (kmh / 3.6) ** 2 + 2 * self._train.stock.braking * at_m
        if energy < self._energy:
            self._energy, self._lowest = energy, (at_m, kmh / 3.6, cause)

    def _walk(self, horizon_m: float) -> None:
        track, driver = self._world.track, self._driver
        step, start_m, end_m = self._train.legs[-1]
        while start_m < horizon_m:
            if driver.stop_at:
                self._heed_order(driver.stop_at, step, start_m)
            if not driver.reckless and not self._read_step(step, start_m):
                return
            if (link := track.onward(step)) is None:
                if not driver.reckless and not self._line_is_open(step):
                    self._slow(end_m - SHORT_M, 0)
                return
            step, start_m, end_m = link.step, end_m, end_m + track.lengths_m[link.step]
            self._read_link(link, start_m)

    def _heed_order(self, spot: Spot, step: Step, start_m: float) -> None:
        if spot.step.segment == step.segment:
            along_m = self._world.track.along_m(spot) if spot.step == step else spot.to_go_m
            if start_m + along_m > self._train.front_m - 1:
                self._slow(start_m + along_m, 0)

    def _line_is_open(self, step: Step) -> bool:
        line = self._world.track.line_ahead(step)
        if line is None or self._train.front_m > self._train.legs[-1].end_m:
            return line is not None
        return not (self._on_sight and self._world.neighbours[line].has_train)

    def _read_link(self, link: Link, at_m: float) -> None:
        layout = self._world.layout
        blind = (self._trusts and self._is_told_speeds) or self._driver.reckless
        kmh = layout.segments[link.step.segment].speed_kmh if blind else layout.speed_kmh(link)
        if kmh != self._last_kmh:  # else the link before it asked the same of him, and sooner
            self._last_kmh = kmh
            self._slow(at_m, kmh)
        if link.point and self._on_sight:
            machine = self._world.machines.get(link.point)
            if (machine.lies if machine else self._world.track.leads[link.point]) != link.position:
                self._slow(at_m - SHORT_M, 0)

    def _read_step(self, step: Step, start_m: float) -> bool:
        """False where he must stop."""
        if self._on_sight or self._driver.shunting:
            self._keep_clear(step, start_m)
        for along_m, mark in self._world.track.marks[step]:
            if (at_m := start_m + along_m) >= self._train.front_m and not self._may_go_by(mark, at_m):
                self._slow(at_m + self._misjudged_m(mark), 0, mark)
                return False
        return True

    def _misjudged_m(self, mark: Mark) -> float:
        """Where he aims to stop. Once he is past the signal, the emergency brake shortens the slide."""
        if self._driver.slide_m and isinstance(mark, Signal) and mark.is_main:
            return self._driver.slide_m * EMERGENCY
        return -SHORT_M

    def _keep_clear(self, step: Step, start_m: float) -> None:
        track, train = self._world.track, self._train
        for other in track.segments[step.segment].trains:
            if other is not train and (gap_m := start_m + other.span_on(step)[0] - train.front_m) > 0:
                self._slow(train.front_m + (gap_m / 2 if other.speed_mps else gap_m) - SHORT_M, 0)
        for from_m, _, zone in track.stretches[step] if self._on_sight else ():
            if zone.rival and zone.rival.trains.keys() - {train} and start_m + from_m >= train.front_m:
                self._slow(start_m + from_m - SHORT_M, 0)

    def _may_go_by(self, mark: Mark, at_m: float) -> bool:
        if isinstance(mark, Signal):
            return self._read_signal(mark, at_m)
        if isinstance(mark, StopBoard):
            return mark in self._driver.stopped_at or not mark.must_stop(self._train)
        return not (isinstance(mark, Derailer) and self._on_sight and mark.derails)

    def _read_signal(self, signal: Signal, at_m: float) -> bool:
        driver, world = self._driver, self._world
        stale = self._expected != "stop" and world.clock.now_ms - driver.announced_ms > REMEMBERS_MS
        seen = self._in_view and (at_m - self._train.front_m <= SIGHT_M or (stale and signal.is_main))
        if signal.is_announcer and seen:
            self._expected = signal.aspect.next
            driver.expect(self._expected, world.clock.now_ms)
        if (pace := pace_at(driver, signal)) is None:
            return True
        if not seen:
            pace = self._expected if signal.is_main else "stop"
        if pace == "stop" and self._may_pass:
            pace = "call_on"
        self._may_pass, self._on_sight, self._trusts = False, pace == "call_on", pace != "call_on"
        if pace == "call_on":
            self._slow(at_m, world.site.rules.call_on_kmh)
        elif pace == "restricted":
            self._slow(at_m, restriction(world, signal, seen)[0])
        if signal.is_main:
            self._expected, self._in_view = signal.aspect.next if seen else "stop", False
        return pace != "stop"
