"""The driver: what he has been told and shown, and how he works the train.

A few times a second he looks ahead (outlook.py) and picks the one braking curve that binds.
"""

import math
from collections.abc import Callable

from rig.clock import NEVER_MS
from rig.equipment.lineside import Lineside
from rig.equipment.signals import Signal
from rig.movement import EMERGENCY, Briefing, Movement, Pace
from rig.track import StopBoard
from rig.trains.outlook import NO_TARGET, SHORT_M, Outlook, pace_at, restriction

LOOK_MS = 400
SHUNTING_KMH = 25
CAUTION_KMH = 10
PAUSE_MS = 5000  # at a stop board
NEAR_M = 0.5


class Driver(Briefing):
    def __init__(self, world: Lineside, train: Movement) -> None:
        super().__init__(train.stock.top_kmh)
        self.train, self._world, self._clock = train, world, world.clock
        self.limits: list[tuple[float, float]] = []  # km/h, and the odometer reading at which each ends
        self.rests_until_ms = 0  # the train stands, and nothing can start it before he next looks

        self._target = NO_TARGET
        self._ceiling_mps = 0.0
        self._cruise_m = 0.0  # up to here the target cannot matter
        self._looked_ms = self._moved_ms = 0

    @property
    def held_at(self) -> str | None:
        """The signal that he stands at."""
        cause = self._target.cause
        return cause.label if isinstance(cause, Signal) and self._has_arrived() else None

    @property
    def stopping_m(self) -> float:
        """How far the train will still run if it must stop now, or at the signal that he has misjudged."""
        if self.is_overrunning:
            return self.train.braking_m / EMERGENCY
        misjudged_m = self._target.at_m - self.slide_m * (EMERGENCY - 1) - self.train.front_m
        return min(self.train.braking_m, misjudged_m) if self.slide_m else self.train.braking_m

    def take_over(self, running: bool) -> None:
        """In a new cab he knows nothing of the signals."""
        self.on_sight = self.trusts_aspect = self.is_overrunning = False
        self.expected, self.last_passed, self.limits, self.stopped_at = "stop", None, [], set()
        self.authorised_ms = self._clock.now_ms
        self._look()
        if running:
            self.train.speed_mps = self._allowed_mps(self.train.front_m)

    def speed_after(self, seconds: float) -> float:
        train, now_ms = self.train, self._clock.now_ms
        if now_ms - self._looked_ms >= LOOK_MS:
            self._looked_ms = now_ms
            if train.speed_mps or not self._still_waits():
                self._look()
        if speed := train.speed_mps:
            self._moved_ms = now_ms
            if speed == self._ceiling_mps and train.front_m < self._cruise_m:
                return speed
        elif not self._ceiling_mps:
            self.rests_until_ms = self._looked_ms + LOOK_MS
            return 0
        elif self._has_arrived():
            if not isinstance(board := self._target.cause, StopBoard):
                self.rests_until_ms = self._looked_ms + LOOK_MS
            elif now_ms - self._moved_ms >= PAUSE_MS:
                self.stopped_at.add(board)
                self.limits.append((CAUTION_KMH, self._target.at_m + SHORT_M + board.length_m))
                self._look()
            return 0
        fastest = speed + train.stock.acceleration * seconds
        allowed = self._allowed_mps(train.front_m + speed * seconds)
        if allowed >= speed:
            return allowed if allowed < fastest else fastest
        slowest = speed - train.stock.braking * EMERGENCY * seconds
        return allowed if allowed > slowest else slowest

    def passes(self, signal: Signal, tell: Callable[[Pace], None]) -> None:
        """`tell` is given what the signal means for him, before he forgets what he expected of it."""
        train, plan, now_ms = self.train, signal.plan, self._clock.now_ms
        if plan.is_announcer:
            self.expect(signal.aspect.next, now_ms)
        if (pace := pace_at(self, signal)) is None or self.reckless:
            return
        self.last_passed = signal.label
        self.authorised_ms = max(signal.last_proceed_ms, self.authorised_ms if self.slide_m else NEVER_MS)
        if pace == "stop" and self.may_pass:
            pace, self.authorised_ms = "call_on", now_ms
        self.may_pass = False
        tell(pace)
        self.is_overrunning = pace == "stop"
        self.halted |= self.is_overrunning
        if plan.is_main:
            self.slide_m = 0
        self.on_sight = pace in ("stop", "call_on")
        self.trusts_aspect = not self.on_sight
        if pace == "restricted":
            kmh, length_m = restriction(self._world, signal, seen=True)
            self.limits.append((kmh, train.front_m + length_m + train.stock.length_m))
        if plan.is_main:
            self.expect("stop" if self.on_sight else signal.aspect.next, now_ms)
        self._look()

    def takes_turnout(self, kmh: int) -> None:
        is_told_speeds = self._world.site.rules.heads.restricted_lamp is not None
        if not (self.trusts_aspect and is_told_speeds) and not self.reckless:
            self.limits.append((kmh, self.train.front_m + self.train.stock.length_m))

    def _still_waits(self) -> bool:
        """He stands at a signal that still tells him to stop, so a look ahead would show nothing new."""
        signal = self._target.cause
        if (
            not isinstance(signal, Signal)
            or self.may_pass
            or self.reckless
            or self.slide_m
            or not self._has_arrived()
        ):
            return False
        return pace_at(self, signal) == "stop"

    def _has_arrived(self) -> bool:
        target = self._target
        return not self.train.speed_mps and not target.mps and target.at_m - self.train.front_m < NEAR_M

    def _allowed_mps(self, at_m: float) -> float:
        target_m, target_mps, _ = self._target
        to_go_m = target_m - at_m if target_m > at_m else 0
        on_curve_mps = math.sqrt(target_mps**2 + 2 * self.train.stock.braking * to_go_m)
        return on_curve_mps if on_curve_mps < self._ceiling_mps else self._ceiling_mps

    def _look(self) -> None:
        train, world = self.train, self._world
        self._looked_ms = self.rests_until_ms = self._clock.now_ms
        kmh = [self.top_kmh]
        if self.limits:
            self.limits = [limit for limit in self.limits if limit[1] > train.front_m]
            kmh += [limit[0] for limit in self.limits]
        for leg in train.legs:
            kmh.append(world.layout.segments[leg.step.segment].speed_kmh)
        if self.shunting:
            kmh.append(SHUNTING_KMH)
        if self.on_sight:
            kmh.append(world.site.rules.call_on_kmh)
        self._ceiling_mps = 0 if self.halted else min(kmh) / 3.6
        self._target = Outlook(world, train, self._ceiling_mps).target
        self._cruise_m = self._target.at_m - self._ceiling_mps**2 / (2 * train.stock.braking) - SHORT_M
