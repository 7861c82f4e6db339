"""Seeded trains, and the staff who get them through the site."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

from programs.site.layout import Link, Spot
from rig.actions import perform
from rig.field import Field
from rig.track import Piece
from rig.traffic.depot import Depot, words_for
from rig.traffic.desk import Act, Desk, Give
from rig.traffic.journeys import Journey, Planner
from rig.traffic.maintainer import Maintainer
from rig.traffic.meddler import Meddler
from rig.traffic.operator import Operator
from rig.traffic.roads import ROUND, Hop, Roads
from rig.trains.outlook import SHORT_M
from rig.trains.train import Train
from runtime.circuit import Program

THINK_MS = 1000
ROUND_MS = 20_000  # the maintainer's
ARRIVED_MS = 8000  # longer than a driver's pause at a crossing
STALL_MS = 20 * 60_000
WRITTEN_ORDER_MS = 5 * 60_000  # to pass a block signal at stop
JAM_MS = 8 * 60_000  # no new train comes while one has stood so long
STABLE_MS = 10 * 60_000
HEADWAY_S = (20, 120)
DWELL_S = (10, 90)
LENGTHS_M = (25, 50, 80, 120, 160, 250, 400)
STANDING_LENGTHS_M = (50, 20, 6)
PARK_KMH = 20  # a railway that is no faster has little trains
PARK_LENGTHS_M = (6, 12, 20)
STABLED = 0.15  # the share of calls after which a train is taken off


class Stall(NamedTuple):
    """A train that was taken off, after nothing had moved on its road for a long time."""

    text: str
    topics: tuple[str, ...]  # that `why` may know more about


class Traffic:
    def __init__(
        self,
        field: Field,
        program: Program,
        give: Give,
        *,
        seed: int = 1,
        silly: bool = False,
        act: Act | None = None,
    ) -> None:
        """`give` hands a command to the controller. `act` does something to the field, at once."""
        self.completed = (
            0  # trains that left the site, reached a terminus or were stabled; with no line, journeys
        )
        self.takes_new_trains = True
        self.stalls: list[Stall] = []
        self._field, self._random = field, Random(seed)
        self._act = act or partial(perform, field)
        self.roads = Roads(field.track, program)
        self.desk = Desk(field.clock, program, self.roads, give)
        self._planner = Planner(field.layout, self.roads, self._random)
        self.depot = Depot(field, self.desk)
        self._lengths_m = LENGTHS_M if field.site.speed_kmh > PARK_KMH else PARK_LENGTHS_M
        self._operator = Operator(field, self.desk, self.roads)
        self._maintainer = Maintainer(field, self.desk, self._act)
        self._meddler = Meddler(field, self.desk, self.roads, self._random) if silly else None
        self.journeys: dict[Train, Journey] = {}
        self._parked: dict[Train, int] = {}  # with the time at which each is to leave
        self.wagons: set[Train] = set()  # that someone else has left on the track, and will fetch again
        self._finished: set[Train] = set()
        self._numbers = count(1)
        self._think_ms = self._order_ms = 0
        self._round_ms = field.clock.now_ms + ROUND_MS
        self._begun = self._tests_are_due = False

    def tick(self, outputs: Sequence[int] | None) -> None:
        """Call it often, with the controller's newest output image if there is one. It acts once a second."""
        now_ms = self._field.clock.now_ms
        if now_ms < self._think_ms:
            return
        self._think_ms, self.desk.outputs = now_ms + THINK_MS, outputs
        for train in list(self._field.roster.values()):
            if train not in self.wagons:
                self._follow(train, now_ms)
        if (
            self.takes_new_trains
            and now_ms >= self._order_ms
            and not self.desk.status("station.restart.held")
        ):
            self._order_a_train(now_ms)
        if outputs is None:
            return
        self._operator.work(self.journeys.values())
        if self._meddler:
            self._meddler.work(self.journeys.values())
        if now_ms >= self._round_ms:
            self._round_ms, self._tests_are_due = now_ms + ROUND_MS, True
            self._maintainer.work()
        elif self._tests_are_due:  # after his resets have gone through, since a test looks like a train
            self._tests_are_due = False
            self._maintainer.test_suspects()

    # New trains

    def _order_a_train(self, now_ms: int) -> None:
        """From a line. The first, and all on a site that no line leads into, start on the track."""
        field, journeys = self._field, self.journeys.values()
        lines = [name for name, line in field.site.lines.items() if line.direction != "out"]
        most = 3 + len(lines) // 2 if lines else 1 + (len(field.machines) + 4) // 6
        if len(field.roster) - len(self.wagons) >= most or any(
            now_ms - journey.moved_ms > JAM_MS for journey in journeys
        ):
            return
        self._planner.avoid(journeys, (*self._parked, *self.wagons))
        if self.desk.outputs is not None and not (lines and self._begun):
            self._begun = True
            self._stand_a_train()
            self._order_ms = now_ms + (0 if lines else HEADWAY_S[0] * 1000)
        elif lines:
            line, length_m = self._random.choice(lines), self._random.choice(self._lengths_m)
            if hops := self._planner.plan(self.roads.run_in(line), length_m, shunting=False):
                self._begin(self._create(("from", line), length_m), hops)
                self._order_ms = now_ms + self._random.randint(*HEADWAY_S) * 1000

    def _stand_a_train(self) -> None:
        """The longest of a few trains that has room somewhere, and a journey from there."""
        field = self._field
        for length_m in STANDING_LENGTHS_M:
            for front, berth in self.depot.places(length_m, self._random):
                pieces = [Piece(Link(step), 0, field.layout.length_m(step)) for step in berth]
                run_up = self.roads.run_up(front, shunting=False)
                if run_up.is_plain and self._leads_somewhere(run_up, front, length_m):
                    hops = self._planner.plan(run_up, length_m, shunting=False)
                    is_alone = not field.track.trains_on(run_up.steps)  # its driver would not look out
                    if hops and is_alone and self.depot.is_fair(pieces, self.journeys.values()):
                        self._begin(self._create(words_for(field.layout, front), length_m), hops)
                        return

    def _leads_somewhere(self, run_up: Hop, front: Spot, length_m: float) -> bool:
        """The train does not already stand at the buffer stop that it would run to."""
        to_go_m = front.to_go_m + sum(map(self._field.layout.length_m, run_up.steps[1:]))
        return run_up.exit not in self._field.site.buffers or to_go_m > 2 * SHORT_M + length_m / 2

    def _create(self, place: tuple[str, ...], length_m: int) -> Train:
        name = next(f"T{number}" for number in self._numbers if f"T{number}" not in self._field.roster)
        kmh = self._random.choice((40, 60, 80, 300, 300, 300))
        stock = {"length": length_m, "axles": 4 * (1 + length_m // 25), "speed": kmh}
        self._act(("train", name, *place, *(str(word) for option in stock.items() for word in option)))
        return self._field.roster[name]

    # Journeys

    def _follow(self, train: Train, now_ms: int) -> None:
        journey = self.journeys.get(train)
        if train.state in ("gone", "removed"):
            self.completed += train.state == "gone"
            self._forget(train)
        elif train.state == "wrecked":
            self._remove(train)
        elif train in self._parked:
            self._leave_berth(train, now_ms - self._parked[train])
        elif journey and journey.advance():
            if train.speed_mps:
                journey.moved_ms = journey.hope_ms = now_ms
            else:
                journey.hope_ms = max(journey.moved_ms, journey.hope_ms, *self._hopes_ahead(journey))
            self._see_to(journey, now_ms - journey.moved_ms)
        elif train.legs:  # it was sent by someone else, or has strayed
            self.journeys.pop(train, None)
            run_up = self.roads.run_up_of(train, train.driver.shunting)
            if train.driver.shunting or not self._start(train, run_up):
                self._begin(train, [run_up])

    def _see_to(self, journey: Journey, stood_ms: int) -> None:
        train, driver, last = journey.train, journey.train.driver, journey.hops[-1]
        if last.exit == ROUND and train.front_m - journey.lap_m > sum(
            map(self._field.layout.length_m, last.steps)
        ):
            journey.lap_m = train.front_m
            self.completed += 1
        if stood_ms < ARRIVED_MS:
            return
        has_end = last.exit != ROUND and last.exit not in self._field.site.lines
        is_there = train.legs and (train.legs[-1].step in last.ends or driver.held_at == last.exit)
        at_end = has_end and is_there and journey.ahead() == [last]
        if driver.halted or (driver.on_sight and not driver.held_at and not at_end):
            self._see_to_overrun(journey)
        elif at_end:
            self._park(journey)
        elif stood_ms > WRITTEN_ORDER_MS and self._is_block(driver.held_at):
            self._act(("train", train.name, "pass"))
        if self._field.clock.now_ms - journey.hope_ms > STALL_MS and train in self.journeys:
            awaited = next((f"route.{hop.name}" for hop in journey.ahead()[1:]), f"line.{last.exit}")
            text = f"at {self._field.clock.now_ms // 1000} s, {train}, bound for {last.exit}"
            self.stalls.append(Stall(text, (f"signal.{driver.held_at}", awaited)))
            self._remove(train)
            for other in self.journeys.values():
                other.hope_ms = self._field.clock.now_ms

    def _hopes_ahead(self, journey: Journey) -> list[int]:
        """A train that queues behind others is getting on as long as they are."""
        trains = self._field.track.trains_in(journey.segments)
        return [self.journeys[train].hope_ms for train in trains if train in self.journeys]

    def _see_to_overrun(self, journey: Journey) -> None:
        """Beyond a signal at stop it goes on at sight while its route is held. Else it is hauled away."""
        train, passed = journey.train, journey.train.driver.last_passed
        routes = [hop for hop in journey.hops if hop.words and hop.entry == passed]
        on_open_line = self._field.layout.line_outwards(train.legs[-1].step)
        if not (on_open_line or self._is_block(passed) or (routes and all(map(self._is_held, routes)))):
            self._remove(train)
        elif train.driver.halted:
            self._act(("train", train.name, "go"))

    def _is_held(self, route: Hop) -> bool:
        """It is locked, and the roads that its signal would wait for are closed."""
        field, status = self._field, self.desk.status
        worked = (name for name in route.crossings if field.site.crossings[name].is_interlocked)
        is_closed = all(status(f"crossing.{name}.protected") for name in worked)
        return is_closed and status(route.status) in ("locked", "used")

    def _is_block(self, signal: str | None) -> bool:
        return signal is not None and self._field.site.signals[signal].kind == "block"

    def _leave_berth(self, train: Train, overdue_ms: int) -> None:
        if overdue_ms < 0 or self.desk.status("station.restart.held"):
            return
        leaving = self.roads.leaving
        ways = [(self.roads.run_up_of(train, s, r), s, r) for s in (False, True) for r in (False, True)]
        ways = [way for way in ways if self._can_leave_by(train, *way)]
        if not ways or train in self._finished or overdue_ms > STABLE_MS:
            self._remove(train)
            return
        run_up, shunting, reverse = self._random.choice(ways)
        routes = (*leaving[run_up.exit, False], *leaving[run_up.exit, True])
        no_stray_route = all(self.desk.status(hop.status) == "free" for hop in routes)
        if no_stray_route and self._start(train, run_up, shunting):
            del self._parked[train]
            self._act(("train", train.name, "shunting" if shunting else "signalled"))
            self._act(("train", train.name, "reverse" if reverse else "go"))

    def _can_leave_by(self, train: Train, run_up: Hop, shunting: bool, reverse: bool) -> bool:
        if not shunting and self._field.track.trains_in(run_up.segments) - {train}:
            return False  # only a driver who is shunting looks out for other vehicles
        if self.roads.leaving[run_up.exit, shunting]:
            return run_up.is_plain
        front = self.roads.front_of(train, reverse)
        is_journey = not shunting and self.roads.needs_no_route(run_up)
        return is_journey and self._leads_somewhere(run_up, front, train.stock.length_m)

    def _start(self, train: Train, run_up: Hop, shunting: bool = False) -> bool:
        self._planner.avoid(self.journeys.values(), (other for other in self._parked if other is not train))
        if hops := self._planner.plan(run_up, train.stock.length_m, shunting):
            self._begin(train, hops)
        return bool(hops)

    def _begin(self, train: Train, hops: list[Hop]) -> None:
        now_ms = self._field.clock.now_ms
        in_advance = self._random.choice((0, 1, 2, 2, 3)) if now_ms > ROUND_MS else 2
        self.journeys[train] = Journey(train, hops, in_advance, now_ms, now_ms)

    def _park(self, journey: Journey) -> None:
        train = journey.train
        del self.journeys[train]
        self._parked[train] = self._field.clock.now_ms + self._random.randint(*DWELL_S) * 1000
        self._act(("train", train.name, "stop"))
        if self._random.random() < STABLED:
            self._finished.add(train)
        at_terminus = journey.hops[-1].exit in self._field.site.buffers and not train.driver.shunting
        self.completed += at_terminus or train in self._finished or not self._field.site.lines

    def _remove(self, train: Train) -> None:
        self._act(("train", train.name, "remove"))
        self._forget(train)

    def _forget(self, train: Train) -> None:
        self.journeys.pop(train, None)
        self._parked.pop(train, None)
        self._finished.discard(train)
        del self._field.roster[train.name]
