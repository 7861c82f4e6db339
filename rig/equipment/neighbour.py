"""The station at the other end of a line, with its own part of that line.

It keeps its side of the handover of the direction, and sends the trains that wait for the line when it may.
"""

from collections import deque
from collections.abc import Mapping

from programs.site.layout import Port, Spot
from rig.equipment.signals import Signal
from rig.movement import Movement
from rig.world import Equipment, Fact, World

THINK_MS = 500
APPROACH_MS = 2000  # from sending a train until it reaches the site
RUN_OUT_MS = 15_000  # from the rear of a train leaving the site until the neighbour's part is clear
SETTLE_MS = 3000
HEARD = ("holding", "yielded", "asking", "consent", "empty", "block_clear")


class Neighbour(Equipment):
    FAULTS = ("cut", "occupied")  # the link; its part of the line
    LIES = ("opposed",)  # it says that it holds the direction, whoever does
    ACTIONS = ("ask", "withdraw", "refuse", "agree")

    def __init__(self, world: World, name: str, signals: Mapping[str, Signal]) -> None:
        super().__init__(world, f"line.{name}")
        self._signals = signals
        self.label, self.plan = name, world.site.lines[name]
        self.waiting: deque[Movement] = deque()
        self.holding = (self.plan.basic if self.plan.direction == "both" else self.plan.direction) == "in"
        self._asks = self._refuses = self._consenting = False
        self._on_its_part: dict[Movement, bool] = {}  # with whether it is coming
        self._busy_until_ms = self._lost_ms = 0
        self._said: dict[str, bool] = {}
        self._has_news = True  # whether anything has happened that it has not thought about
        self._wires = {signal: f"{self.name}.{signal}" for signal in HEARD}
        for wire in self._wires.values():
            world.wiring.connect(wire, self._take_note)

    @property
    def possible_faults(self) -> tuple[str, ...]:
        return () if self.plan.working == "none" else super().possible_faults

    @property
    def has_train(self) -> bool:
        return bool(self._on_its_part) or self.world.clock.now_ms < self._busy_until_ms

    @property
    def is_empty(self) -> bool:
        return not self.has_train and "occupied" not in self.faults

    @property
    def is_invited(self) -> bool:
        """The controller tells it that it may send a train."""
        if self.plan.working == "none" or not self.holding:
            return False
        return self._hears("empty" if self.plan.working == "dependence" else "block_clear")

    def work(self, action: str) -> None:
        self._has_news = True
        if action in ("ask", "withdraw"):
            self._asks = action == "ask"
        else:
            self._refuses = action == "refuse"

    def receive(self, train: Movement) -> None:
        """The front of a train leaves the site."""
        if self.plan.working != "none" and (self.has_train or self.holding) and not train.driver.on_sight:
            danger = "has a train on it" if self.has_train else "is set for trains the other way"
            text = f"train {train.name} ran onto the neighbour's part of line {self.label}, which {danger}"
            self.world.incidents.report("collision" if self.has_train else "false-proceed", text)
        self._on_its_part[train] = False
        self.refresh()

    def refresh(self) -> None:
        empty = self.is_empty
        holding = self.holding or "opposed" in self.faults
        wants = (self._asks or bool(self.waiting)) and self.plan.direction == "both"
        says = {
            "holding": holding,
            "yielded": not holding,
            "asking": wants and empty and not holding,
            "consent": self._consenting,
            "empty": empty,
            "block_clear": empty,
            "proceed": empty and not holding,
        }
        says = dict.fromkeys(says, False) if "cut" in self.faults else says
        if says != self._said:
            self._said, self._has_news = says, True
            for signal, value in says.items():
                self.world.wiring.put(f"{self.name}.far_{signal}", value)

    def facts(self) -> dict[str, Fact]:
        return {"neighbour_holds": self.holding, "trains_waiting": len(self.waiting)}

    def _hears(self, signal: str) -> bool:
        return "cut" not in self.faults and bool(self.world.wiring.output(self._wires[signal]))

    def _take_note(self) -> None:
        self._has_news = True

    def think(self) -> None:
        clock = self.world.clock
        is_busy = self.waiting or self._on_its_part or clock.now_ms < self._busy_until_ms + THINK_MS
        if not (self._has_news or is_busy or self._lost_ms or self.faults):
            return
        self._has_news = False
        for train, coming in list(self._on_its_part.items()):
            if train.state != "approaching" and self.world.track.line_overhung(train) != self.label:
                del self._on_its_part[train]
                self._busy_until_ms = clock.now_ms + (SETTLE_MS if coming else RUN_OUT_MS)
        empty = self.is_empty
        if self.plan.direction == "both":
            self._hand_over(empty)
        if self.waiting and empty and self._may_send():
            self._send(self.waiting.popleft())
        self.refresh()

    def _hand_over(self, empty: bool) -> None:
        if self._consenting:
            self._consenting = not self._hears("holding")
        elif self._hears("consent"):
            self.holding, self._asks = True, False
        elif self.holding and empty and not (self.waiting or self._refuses):
            self._consenting = self._hears("asking") and self._hears("yielded") and self._hears("empty")
            self.holding = not self._consenting
        # A crash at our end loses the direction. The end that has it at rest makes it anew.
        nobody = not (self.holding or self._consenting) and self._hears("yielded") and self._hears("empty")
        self._lost_ms = self._lost_ms + THINK_MS if nobody and empty else 0
        self.holding |= self.plan.basic == "in" and self._lost_ms > 2000 * self.world.site.rules.link_quiet_s

    def _may_send(self) -> bool:
        if self.plan.working == "none":  # it is told by telephone
            on_line = self.world.track.trains_on(self.world.layout.line_steps[self.label])
            return not on_line and not any(
                map(self._is_let_out, self.world.track.trains_on(self.world.layout.steps))
            )
        return self.is_invited

    def _is_let_out(self, train: Movement) -> bool:
        """The points lie for this line, and no signal at stop stands in the way."""
        layout, step = self.world.layout, train.legs[-1].step
        for _ in layout.steps:
            name = layout.main_signal_at(step)
            if name and name != train.driver.last_passed and self._signals[name].aspect.own == "stop":
                return False
            if (link := self.world.track.onward(step)) is None:
                break
            step = link.step
        return self.world.track.line_ahead(step) == self.label

    def _send(self, train: Movement) -> None:
        step = self.world.layout.leaving[Port(self.label, "")]
        self._on_its_part[train] = True
        train.state = "approaching"

        def arrive() -> None:
            if train.state == "approaching":
                train.put_on(Spot(step, self.world.layout.length_m(step)), running=True)

        self.world.clock.after(APPROACH_MS, arrive)


def fit_neighbours(world: World, signals: Mapping[str, Signal]) -> dict[str, Neighbour]:
    neighbours = {name: Neighbour(world, name, signals) for name in world.site.lines}

    def think() -> None:
        world.clock.after(THINK_MS, think)
        for neighbour in neighbours.values():
            neighbour.think()

    think()
    return neighbours
