"""Point machines and derailers, and the places near points and diamonds where two trains foul each other."""

from collections.abc import Callable
from typing import ClassVar

from programs.site.layout import Port, Spot, Step
from programs.site.values import POSITIONS, Position
from rig.clock import NEVER_MS, Timer
from rig.hazards import REACTION_MS, Excuse
from rig.movement import Movement
from rig.track import Mark, Zone
from rig.world import Equipment, Fact, World

OBSTRUCTED_AT = 0.9  # of the stroke


class PointMachine(Equipment):
    """`lies` is None while the blades are open. Wheels then follow the position that they last closed in."""

    FAULTS = ("obstructed", "motor", "undetected", "both_detected", "trailed")
    LIES = ("frozen",)  # the detection stays as it was
    SETTINGS: ClassVar = {"throw_s": (0.1, 600)}

    def __init__(self, world: World, name: str, normal: Position) -> None:
        super().__init__(world, f"point.{name}")
        self.label, self.throw_s = name, 4.0
        self.lies: Position | None = normal
        self.changed_ms = 0
        self.fed_ms: int | None = None  # since when the motor has had current
        self.driven_ms = NEVER_MS  # when its current was last switched
        self.cut_short_ms: int | None = None  # when that was, if the blades had not arrived
        self.passed_ms = NEVER_MS  # when a train last came onto the blades, or left them
        self.blades = Zone(self._note_train)
        self.on_throw: list[Callable[[], None]] = []
        self._feed = 0
        self._last: Position = normal
        self._stroke = float(normal == "diverging")  # 0 is straight
        self._way, self._since_ms, self._per_ms = 0, 0, 0.0
        self._arrival = Timer(world.clock)
        for position in POSITIONS:
            world.wiring.connect(f"{self.name}.to_{position}", self.refresh)
        world.track.leads[name] = normal
        self._lay()
        self.refresh()

    def refresh(self) -> None:
        now_ms, wiring = self.world.clock.now_ms, self.world.wiring
        self._stroke = min(max(self._stroke + self._way * (now_ms - self._since_ms) * self._per_ms, 0), 1)
        way = wiring.output(f"{self.name}.to_diverging") - wiring.output(f"{self.name}.to_straight")
        self._note_feed(way)
        end = float(way > 0)
        if "obstructed" in self.faults and POSITIONS[way > 0] != self._last:
            end = OBSTRUCTED_AT if way > 0 else 1 - OBSTRUCTED_AT
        to_go = (end - self._stroke) * way
        moves = to_go > 1e-9 and not self.faults.keys() & {"motor", "trailed"}
        self._way, self._since_ms, self._per_ms = way if moves else 0, now_ms, 1 / (self.throw_s * 1000)
        self._arrival.cancel()
        if moves:
            self._arrival.start(int(to_go / self._per_ms) + 1, self.refresh)
            if self.lies:
                self.note_lie_shown()  # the detection should drop now
                for listener in self.on_throw:
                    listener()
        closed = self._stroke in (0, 1) and not moves and "trailed" not in self.faults
        self._settle(POSITIONS[int(self._stroke)] if closed else None)

    def run_over(self, train: Movement, position: Position) -> None:
        """A train's wheels take, or come from, this leg."""
        if self.lies is None:
            text = f"train {train.name} ran onto point {self.label} with its blades open"
            self.world.incidents.report("point-open", text, self.excuse_for(train))
        elif self.lies != position:
            text = f"train {train.name} ran through point {self.label}, which lay {self.lies}"
            self.world.incidents.report("run-through", text, self.excuse_for(train))
            self.fail("trailed")

    def excuse_for(self, train: Movement) -> Excuse | None:
        if self.is_lying:
            return "undetected" if self.misleads(train) else None
        return "late-failure" if self._stuck_too_late_for(train) else self.excuse(train, "trailed")

    def _stuck_too_late_for(self, train: Movement) -> bool:
        """It stuck in the train's overlap, which may be swung under a clear signal. That shows only when the
        motor is cut or its time is up, and the signal behind the train did not outlast that."""
        if self.lies or self.cut_short_ms is None or not train.driver.is_overrunning:
            return False
        time_up_ms = self.changed_ms + 1000 * self.world.site.rules.point_timeout_s
        known_ms = min(self.cut_short_ms, time_up_ms)
        return known_ms >= self.changed_ms and train.driver.authorised_ms <= known_ms + REACTION_MS

    def facts(self) -> dict[str, Fact]:
        return {"lies": self.lies or "open", "running": bool(self._way)}

    def words_for(self, key: str) -> list[str]:
        return [*POSITIONS, "open"]

    def _note_train(self) -> None:
        self.passed_ms = self.world.clock.now_ms

    def _note_feed(self, way: int) -> None:
        if way != self._feed:
            now_ms = self.world.clock.now_ms
            if self._feed:
                self.cut_short_ms = None if self._stroke == float(self._feed > 0) else now_ms
            self._feed, self.driven_ms, self.fed_ms = way, now_ms, now_ms if way else None

    def _settle(self, lies: Position | None) -> None:
        if lies != self.lies:
            self.lies, self.changed_ms = lies, self.world.clock.now_ms
        if lies and lies != self._last:
            self._last = lies
            self.world.track.lay(self.label, lies)
        if "frozen" not in self.faults:
            for position in POSITIONS:
                detected = lies == position and "undetected" not in self.faults
                self.world.wiring.put(f"{self.name}.{position}", detected or "both_detected" in self.faults)

    def _lay(self) -> None:
        layout, track = self.world.layout, self.world.track
        if spot := layout.derailer_spots.get(self.label):
            at_m = track.along_m(spot)
            track.cover(self.blades, spot.step, at_m - 1, at_m + 1)
            self.segment = spot.step.segment
        else:
            for leg in POSITIONS:
                track.cover(self.blades, layout.leaving[Port(self.label, leg)], 0, layout.site.rules.blades_m)
            self.segment = layout.leaving[Port(self.label, "straight")].segment


class Derailer(Mark):
    """It is off the rail only while its machine lies diverging. One worked by hand stays on."""

    def __init__(self, world: World, name: str, machine: PointMachine | None) -> None:
        self._world, self._name, self._machine = world, name, machine
        spot = world.layout.derailer_spots[name]
        world.track.add_mark(spot, self)
        world.track.add_mark(Spot(spot.step.reverse, round(world.track.along_m(spot))), self)

    @property
    def derails(self) -> bool:
        return self._machine is None or self._machine.lies != "diverging"

    def met_by(self, train: Movement) -> None:
        if self.derails:
            excuse = self._machine.excuse_for(train) if self._machine else None
            self._world.incidents.report(
                "derailer", f"train {train.name} ran onto derailer {self._name}", excuse
            )


class Fouling:
    """Two ways that meet at a node. Within the fouling distance there is room for a train on only one."""

    def __init__(self, world: World, node: str, *ways: tuple[str, ...]) -> None:
        self._world, self._node = world, node
        self._segments: set[int] = set()
        self._zones = [Zone(self._judge) for _ in ways]
        self._zones[0].rival, self._zones[1].rival = self._zones[1], self._zones[0]
        for zone, legs in zip(self._zones, ways, strict=True):
            zone.node = node
            for leg in legs:
                self._cover(zone, world.layout.leaving[Port(node, leg)], world.site.rules.fouling_m)

    def _cover(self, zone: Zone, step: Step, metres: int) -> None:
        """It goes on across joints and over facing points. It ends where it joins another track from the
        side, as a crossover does, because that track keeps its own distance."""
        layout = self._world.layout
        self._world.track.cover(zone, step, 0, metres)
        self._segments.add(step.segment)
        links = layout.ahead(step)
        if metres > layout.length_m(step) and not (len(links) == 1 and links[0].point):
            for link in links:
                self._cover(zone, link.step, metres - layout.length_m(step))

    def _judge(self) -> None:
        for one in list(self._zones[0].trains):
            for other in list(self._zones[1].trains):
                if one is not other:
                    self._world.collide(one, other, f"where the tracks meet at {self._node}", self._segments)


def fit_points(world: World) -> dict[str, PointMachine]:
    machines = {name: PointMachine(world, name, normal) for name, normal in world.site.machines.items()}
    for name in world.site.derailers:
        Derailer(world, name, machines.get(name))
    for name in world.site.points:
        Fouling(world, name, ("straight",), ("diverging",))
    for name in world.site.diamonds:
        Fouling(world, name, ("a1", "a2"), ("b1", "b2"))
    return machines
