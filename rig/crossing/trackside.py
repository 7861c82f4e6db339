"""One track over a crossing: what its drivers are told, and the hazard of a train on an open road.

A driver stops before the road and passes at 10 km/h if the station has warned him, if his signal did not
flash white, if he has outstayed the timeout since it did, if he has changed ends within the approaches or has
only just begun his run there, or if he was ordered past the signal that protects the road. Any other train
must find the road closed, and it must stay closed until the train has left it.

Harm is excused only for the first train to meet a sensor that lies, and for a failure that no controller
could have known of while it could still warn the driver.
"""

from functools import partial
from weakref import WeakKeyDictionary

from programs.site.approaches import Way, at_road, ways
from programs.site.crossing import CrossedTrack, Side
from programs.site.values import to_ms
from rig.crossing.lights import DriversSignal, Passing
from rig.crossing.road import Road
from rig.crossing.sensors import cover, fit_sensors
from rig.equipment.lamps import Light
from rig.equipment.signals import Signal
from rig.hazards import REACTION_MS, Excuse
from rig.movement import Movement
from rig.track import StopBoard, Zone
from rig.world import Equipment

HALF_ROAD_M = 4
CAUTION_M = 40


class Trackside:
    def __init__(self, road: Road, name: str, crossed: CrossedTrack) -> None:
        world, plan = road.world, road.plan
        self._road, self._world, self._plan = road, world, plan
        self._ways = ways(world.layout, plan, crossed)
        # A train that comes past one of these strikes in by its route.
        stretches = (stretch for way in self._ways.values() for stretch in way.stretches)
        self._route_signals = {x.signal for x in stretches if x.signal and plan.detected_by == "sections"}
        self._sensors = fit_sensors(world, name, plan, self._ways)
        self._on_road, self._near, self._past_signal = Zone(), Zone(self._forget), Zone()
        # Of the trains that are coming: when each was last assured of a sound crossing, and who was warned.
        self._assured_ms: WeakKeyDictionary[Movement, int] = WeakKeyDictionary()
        self._warned: WeakKeyDictionary[Movement, int] = WeakKeyDictionary()
        self._unannounced: set[Movement] = set()  # near the road, without having passed a strike-in point
        self._wary_until_ms: WeakKeyDictionary[Movement, int] = WeakKeyDictionary()
        self._came_from: WeakKeyDictionary[Movement, Side] = WeakKeyDictionary()
        self._cautious: set[Movement] = set()
        self._sound, self._unsound_ms = f"{road.name}.station.no_fault", 0

        for side, way in self._ways.items():
            board, spot = StopBoard(self._must_stop, CAUTION_M), at_road(world.layout, crossed, side)
            world.track.add_mark(spot, board)
            world.track.add_mark(spot, Passing(partial(self._arrives, board, side)))
            cover(world, self._on_road, way, HALF_ROAD_M)
            if not plan.is_interlocked:
                self._fit_approach(name, side, way)
        road.on_opening.append(self._opens)
        world.wiring.connect(self._sound, self._station_lamp_changed)
        world.on_lift.append(self._lifted)

    def _fit_approach(self, name: str, side: Side, way: Way) -> None:
        world = self._world
        if self._plan.detected_by == "sections":
            for stretch in (stretch for stretch in way.stretches if not stretch.signal):
                world.track.cover(self._near, stretch.step)
        else:
            cover(world, self._near, way, way.strike_in_m)
        if way.signal_m:
            signal = DriversSignal(
                world, f"{name}.signal_{side}", way.signal_repeater_m is not None, self._plan.marker == "twin"
            )
            cover(world, self._past_signal, way, way.signal_m - 1)
            for colour, metres in (("white", way.signal_m), ("repeater", way.signal_repeater_m)):
                if metres:
                    world.track.add_mark(
                        way.spot(metres), Passing(partial(self._reads, signal.lights[colour]))
                    )

    def _lifted(self, train: Movement, _: int) -> None:
        """A train that is put on the track within an approach has passed no strike-in point."""

        def note_if_standing() -> None:
            if not train.speed_mps and train in self._near.trains:
                wait_s = self._plan.rising_s + self._plan.closing_s
                self._wary_until_ms[train] = self._world.clock.now_ms + to_ms(wait_s)

        self._world.clock.after(0, note_if_standing)
        if self._plan.detected_by == "contacts" and train in self._near.trains:
            self._unannounced.add(train)

    def _forget(self) -> None:
        self._unannounced &= self._near.trains.keys()

    def _station_lamp_changed(self) -> None:
        self._unsound_ms = self._world.clock.now_ms

    def _reads(self, white: Light, train: Movement) -> None:
        if white.eye.look == "flashing":
            self._assured_ms[train] = self._world.clock.now_ms
        else:
            self._warned[train] = self._assured_ms.get(train, 0)

    def _must_stop(self, train: Movement) -> bool:
        world, plan = self._world, self._plan
        signal = world.equipment.get(f"signal.{train.driver.last_passed}")
        by_order = isinstance(signal, Signal) and signal.last_proceed_ms < train.driver.authorised_ms
        if plan.is_interlocked:
            return by_order and not self._road.closed
        if by_order and train.driver.last_passed in self._route_signals and not self._road.closed:
            return True
        if world.clock.now_ms < self._wary_until_ms.get(train, 0) and not self._road.closed:
            return True
        if plan.supervision == "remote":
            if not world.wiring.output(self._sound):
                self._warned.setdefault(train, self._unsound_ms)
        elif train in self._past_signal.trains:
            seen_ms = self._assured_ms.get(train)
            if seen_ms is None or (plan.timeout_s and world.clock.now_ms - seen_ms > to_ms(plan.timeout_s)):
                return True
        return train in self._warned or train in self._unannounced

    def _arrives(self, board: StopBoard, side: Side, train: Movement) -> None:
        self._road.note_train()
        self._came_from[train] = side
        obeyed, is_first = board.obeyed_by(train), self._is_first_to_meet_a_lie(train)
        speed = f"at {train.speed_kmh:.0f} km/h"
        if not obeyed and not self._road.closed:
            excuse = "undetected" if is_first else self._too_late_for(train, self._road.failure_known_ms())
            self._report(train, f"ran onto open {self._words} {speed}", excuse)
        elif not obeyed and (known_ms := self._road.vehicle_known_ms()) is not None:
            self._report(
                train, f"met a vehicle on {self._words} {speed}", self._too_late_for(train, known_ms)
            )
        self._cautious = (self._cautious & self._on_road.trains.keys()) - {train} | (
            {train} if obeyed else set()
        )
        self._warned.pop(train, None)
        self._assured_ms.pop(train, None)
        self._unannounced.update(self._near.trains.keys() & {train})

    def _opens(self) -> None:
        for train in self._on_road.trains:
            failed = self._road.failure_known_ms() is not None
            if not (failed and train in self._cautious):
                excuse: Excuse | None = "late-failure" if failed else None
                if self._is_first_to_meet_a_lie(train):
                    excuse = "undetected"
                self._report(train, f"was on {self._words} when the road opened", excuse)

    @property
    def _words(self) -> str:
        return self._road.name.replace(".", " ")

    def _report(self, train: Movement, what: str, excuse: Excuse | None) -> None:
        self._world.incidents.report("open-crossing", f"train {train.name} {what}", excuse)

    def _too_late_for(self, train: Movement, known_ms: int | None) -> Excuse | None:
        """The driver was last assured before any controller could have known of the trouble."""
        in_time = known_ms is not None and self._last_assured_ms(train) <= known_ms + REACTION_MS
        return "late-failure" if in_time else None

    def _last_assured_ms(self, train: Movement) -> int:
        if self._plan.is_interlocked:
            return train.driver.authorised_ms
        if self._plan.supervision == "driver":
            return self._assured_ms.get(train, 0)
        lit = self._world.wiring.output(self._sound)
        return self._warned.get(train, self._world.clock.now_ms if lit else self._unsound_ms)

    def _is_first_to_meet_a_lie(self, train: Movement) -> bool:
        """A sensor that should have shown this train lies. The train before would have given that away."""
        misled = [sensor.misleads(train) for sensor in self._sensors_for(self._came_from.get(train, "a"))]
        return any(misled)

    def _sensors_for(self, side: Side) -> list[Equipment]:
        """Those over the road, and those that announce a train from this side."""
        if self._plan.detected_by != "sections":
            far = "c" if side == "a" else "a"
            others = (f"head_{far}", f"strike_in_{far}", f"repeater_{far}")
            return [sensor for sensor in self._sensors if not sensor.name.endswith(others)]
        stretches = self._ways[side].stretches[: 1 if self._plan.is_interlocked else None]
        return [
            self._world.equipment[f"section.{stretch.section}"] for stretch in stretches if stretch.section
        ]
