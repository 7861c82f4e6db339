"""A train as the track and the equipment know it: where it is, and what its driver has been told.

Distances are read on the train's own odometer. How it moves and how it is driven are in `rig.trains`.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from programs.site.layout import Spot, Step

EMERGENCY = 1.4  # times the service brake
OVERHANG_M = 1.37  # from either end to the nearest axle

State = Literal["waiting", "approaching", "running", "wrecked", "gone", "removed"]
Pace = Literal["stop", "call_on", "restricted", "line"]


@dataclass(frozen=True)
class Stock:
    length_m: float = 100
    axles: int = 16
    top_kmh: float = 300
    acceleration: float = 0.7  # m/s²
    braking: float = 0.7


class Leg(NamedTuple):
    step: Step
    start_m: float
    end_m: float


@dataclass(eq=False)
class Briefing:
    """All that a driver knows."""

    # His orders
    top_kmh: float
    shunting: bool = False
    reckless: bool = False  # he heeds no signal, and nothing in his way
    halted: bool = False
    stop_at: Spot | None = None
    may_pass: bool = False  # the next signal, at stop
    slide_m: float = 0  # he misjudges the next main signal, and stops so far beyond it
    # What the signals have told him
    on_sight: bool = False  # he checks the points too, up to the next main signal
    trusts_aspect: bool = False  # so he does not slow for a turnout that it said nothing of
    is_overrunning: bool = False  # he has passed a signal at stop, and is not yet told to go on
    expected: Pace = "stop"
    announced_ms: int = 0
    authorised_ms: int = 0  # when the signal that he last passed last let him
    last_passed: str | None = None
    stopped_at: set[object] = field(default_factory=set)  # the stop boards that he has obeyed

    def expect(self, pace: Pace, now_ms: int) -> None:
        self.expected, self.announced_ms = pace, now_ms


class Movement(ABC):
    driver: Briefing

    def __init__(self, name: str, stock: Stock) -> None:
        self.name, self.stock = name, stock
        self.state: State = "waiting"
        self.front_m = self.speed_mps = 0.0
        self.legs: deque[Leg] = deque()  # the steps under it, from the rear
        pitch_m = (stock.length_m - 2 * OVERHANG_M) / (stock.axles - 1)
        self.axles_m = [OVERHANG_M + axle * pitch_m for axle in range(stock.axles)]  # behind the front

    @abstractmethod
    def put_on(self, front: Spot, *, running: bool = False) -> None:
        """Stand it with its front at a spot, or let it pass there as fast as its driver would."""

    @property
    def rear_m(self) -> float:
        return self.front_m - self.stock.length_m

    @property
    def speed_kmh(self) -> float:
        return self.speed_mps * 3.6

    @property
    def braking_m(self) -> float:
        return self.speed_mps**2 / (2 * self.stock.braking)

    def wreck(self) -> None:
        self.state, self.speed_mps = "wrecked", 0

    def span_on(self, step: Step) -> tuple[float, float]:
        """The part of a step that it covers, measured from the start of that step."""
        for under, start_m, end_m in self.legs:
            if under.segment == step.segment:
                near, far = max(self.rear_m, start_m), min(self.front_m, end_m)
                return (near - start_m, far - start_m) if under == step else (end_m - far, end_m - near)
        raise ValueError(f"train {self.name} is not on that step")

    def axle_places(self) -> Iterator[tuple[Step, float]]:
        """The step under each axle, and how far along it the axle is."""
        for behind_m in self.axles_m:
            at_m = self.front_m - behind_m
            yield from ((s, at_m - start) for s, start, end in self.legs if start < at_m <= end)
