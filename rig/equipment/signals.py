"""Signals as a driver reads them: from the lamps alone. A dark or doubtful signal means stop."""

from collections.abc import Callable
from typing import NamedTuple, get_args

from programs.site.aspects import Announced, Lit
from programs.site.rules import Currents
from rig.clock import NEVER_MS, Timer
from rig.equipment.lamps import GLIMPSE_MS, Lamp, Light, Look
from rig.hazards import REACTION_MS
from rig.movement import Movement, Pace
from rig.track import Mark
from rig.world import Equipment, Fact, World

NIGHT = "station.lamps.night"
# What a driver is ready for at the next signal. He brakes from the first warning, even an early one.
EXPECTED: dict[Announced, Pace] = {
    "stop": "stop",
    "caution": "stop",
    "restricted": "restricted",
    "line": "line",
}


class Aspect(NamedTuple):
    name: str
    own: Pace = "stop"
    next: Pace = "stop"


class Signal(Equipment, Mark):
    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, f"signal.{name}")
        self.label, self.plan = name, world.site.signals[name]
        self.is_main, self.is_announcer = self.plan.is_main, self.plan.is_announcer
        beside = world.layout.signals_at(world.layout.signal_spots[name].step)
        self.stands_by_shunting_signal = any(world.site.signals[other].is_shunting for other in beside)
        self.magnets = self.plan.head.magnets  # each with its job
        self.aspect = Aspect("dark")
        self._left_proceed_ms = self.opened_ms = NEVER_MS
        # Called when it lets movements pass after showing stop, with the time at which it last began to.
        self.on_opening: list[Callable[[Signal, int], None]] = []
        self._has_shown_stop = True
        self._aspects = self._rule_book()
        self._reading = Timer(world.clock)
        rate = world.site.rules.flashes_per_minute
        lights = {c: Light(world, rate, self._glance) for c in self.plan.lamps if c != "red_reserve"}
        self._eyes = {colour: light.eye for colour, light in lights.items()}
        self._lamps: dict[str, Lamp] = {}
        for c in self.plan.lamps:
            light, is_red = lights[c.removesuffix("_reserve")], c in ("red", "forbidden")
            self._lamps[c] = Lamp(world, f"{self.name}.{c}", self._currents, light.shine, red=is_red)
            light.lamps.append(self._lamps[c])
        world.wiring.connect(NIGHT, self.refresh)
        if self.is_main:
            self._crossed_with = self.plan.head.aspect_lamps[0]
            self.FAULTS = ("crossed",)
            if "red_reserve" not in self.plan.lamps:  # which is what a controller answers it with
                self.hide_faults("crossed")
            for colour in ("red", self._crossed_with):
                world.wiring.connect(
                    f"{self.name}.{colour}", self._cross_feed, when_unhealthy=colour == "red"
                )
        world.track.add_mark(world.layout.signal_spots[name], self)

    @property
    def indicated_kmh(self) -> int:
        return self.world.wiring.output(f"{self.name}.speed") * 10

    @property
    def last_proceed_ms(self) -> int:
        """When it last let a movement pass."""
        return self._left_proceed_ms if self.aspect.own == "stop" else self.world.clock.now_ms

    @property
    def is_sound(self) -> bool:
        return not self.faults and not any(lamp.faults for lamp in self._lamps.values())

    @property
    def shows_depart(self) -> bool:
        return "depart" in self._eyes and self._eyes["depart"].look != "dark"

    def shows_caution_unseen(self, train: Movement) -> bool:
        """Its wires were crossed while the controller was cut off from it, and this is the first train since.

        The healthy relay then feeds the red wire, which lights the yellow, and no controller can change that.
        """
        crossed_ms, world = self.faults.get("crossed"), self.world
        if crossed_ms is None or world.wiring.is_healthy(f"{self.name}.red"):
            return False
        self._met_by.add(train)
        return world.logbook.outage_ms <= crossed_ms + REACTION_MS and self._met_by == {train}

    def magnet_is_active(self, magnet: str) -> bool:
        return not self.world.wiring.output(f"{self.name}.magnet_{magnet}")

    def refresh(self) -> None:
        if self.is_main:
            red, other = self._lamps["red"], self._lamps[self._crossed_with]
            red.feed, other.feed = (other.name, red.name) if self.faults else (red.name, other.name)
        for lamp in self._lamps.values():
            lamp.refresh()

    def facts(self) -> dict[str, Fact]:
        active = {f"magnet_{name}_active": self.magnet_is_active(name) for name in self.magnets}
        looks = {f"{colour}.look": eye.look for colour, eye in self._eyes.items()}
        return {"shown": self.aspect.name, **looks, **active}

    def words_for(self, key: str) -> list[str]:
        if key == "shown":
            return [*(aspect.name for aspect in self._aspects.values()), "doubtful"]
        return list(get_args(Look))

    def _rule_book(self) -> dict[frozenset[str], Aspect]:
        head, book = self.plan.head, {frozenset[str](): Aspect("dark")}
        if self.plan.is_shunting:
            book[frozenset(["forbidden"])] = Aspect("forbidden")
            book[frozenset(["permitted"])] = Aspect("permitted", "restricted")
            return book
        book[frozenset(["red"])] = Aspect("stop")
        if call_on := self.world.site.rules.heads.call_on:
            book[Lit.parse(call_on).looks | {"red"}] = Aspect("call_on", "call_on")
        for said, lit in head.line.items():
            book[lit.looks] = Aspect(head.names[said], "line", EXPECTED[said])
        for said, lit in head.restricted.items():
            looks = lit.looks | {self.world.site.rules.heads.restricted_lamp or ""}
            book[looks] = Aspect(f"restricted_{head.names[said]}", "restricted", EXPECTED[said])
        return book

    def _currents(self) -> Currents:
        lamps = self.world.site.rules.lamps
        return lamps.night if self.world.wiring.output(NIGHT) else lamps.day

    def _cross_feed(self) -> None:
        if self.faults:
            self.refresh()

    def _glance(self) -> None:
        """A red counts at once. Anything else is read when the lamps have made up their minds."""
        red = self._eyes.get("red") or self._eyes.get("forbidden")
        if red and red.look != "dark" and self.aspect.own in ("restricted", "line"):
            self._show(self._aspects[frozenset(["red" if self.is_main else "forbidden"])])
        self._reading.start(GLIMPSE_MS, self._read)

    def _read(self) -> None:
        looks = {c: eye.look for c, eye in self._eyes.items() if eye.look != "dark" and c != "depart"}
        if "unsure" not in looks.values():
            seen = frozenset(f"flashing {c}" if look == "flashing" else c for c, look in looks.items())
            self._show(self._aspects.get(seen, Aspect("doubtful")))

    def _show(self, aspect: Aspect) -> None:
        self._left_proceed_ms = self.last_proceed_ms
        self.aspect = aspect
        if aspect.name in ("stop", "forbidden"):
            self._has_shown_stop = True
        elif aspect.own != "stop" and self._has_shown_stop:
            before_ms, self.opened_ms, self._has_shown_stop = self.opened_ms, self.world.clock.now_ms, False
            for listener in self.on_opening:
                listener(self, before_ms)
