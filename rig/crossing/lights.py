"""Road signals and driver's signals, as road users and drivers see them."""

from collections.abc import Callable
from functools import partial
from typing import get_args

from programs.site.crossing import FILAMENT, LED, RoadSignals
from programs.site.values import to_ms
from rig.equipment.lamps import GLIMPSE_MS, Eye, Lamp, Light, Look
from rig.movement import Movement
from rig.track import Mark
from rig.world import Equipment, Fact, World


class Lights(Equipment):
    """A scenario reads each light as `name.colour.look`."""

    def __init__(self, world: World, name: str) -> None:
        super().__init__(world, name)
        self.lights: dict[str, Light] = {}

    def facts(self) -> dict[str, Fact]:
        return {f"{colour}.look": light.eye.look for colour, light in self.lights.items()}

    def words_for(self, key: str) -> tuple[str, ...]:
        return get_args(Look)


class RoadSignal(Lights):
    def __init__(self, world: World, name: str, plan: RoadSignals, changed: Callable[[], None]) -> None:
        super().__init__(world, name)
        self.stop_ms: int | None = None  # since when it has shown stop
        self.fed_ms: int | None = None  # since when it has been told to
        self._changed = changed
        rules = world.site.rules
        reserve_s = plan.reserve_check_s or rules.reserve_check_s if plan.lamp == "twin" else 0
        self._checked_every_ms = to_ms(max(plan.cold_check_s or rules.cold_check_s, reserve_s))
        self._stop = Eye(world.clock, plan.flashes_per_minute, self._noticed)
        self._fed = Eye(world.clock, plan.flashes_per_minute, self._noticed)
        self._restrictive: list[Lamp] = []
        self._is_about_to_see = False
        for colour in filter(None, (*plan.restrictive, plan.permissive)):
            light = self.lights[colour] = Light(world, plan.flashes_per_minute)
            restricts = colour in plan.restrictive
            for filament in (colour, f"{colour}_reserve")[: 1 + (restricts and plan.lamp == "twin")]:
                red = filament in ("red", "red1", "red2")
                shine = partial(self._shine, light)
                lamp = Lamp(world, f"{name}.{filament}", lambda: plan.lamp_currents, shine, red=red)
                light.lamps.append(lamp)
                if restricts:
                    self._restrictive.append(lamp)
                    world.wiring.connect(lamp.name, self._glance, when_unhealthy=red)

    @property
    def lost_lamp_ms(self) -> int | None:
        """If it was dark when it should not have been: when its last lamp to fail was next lit or checked."""
        if self.fed_ms is None or (self.stop_ms is not None and self.stop_ms <= self.fed_ms):
            return None
        failed_ms = max(
            (since for lamp in self._restrictive for since in lamp.faults.values()), default=self.fed_ms
        )
        return min(max(self.fed_ms, failed_ms), failed_ms + self._checked_every_ms)

    def _shine(self, light: Light) -> None:
        light.shine()
        self._glance()

    def _glance(self) -> None:
        """Once all of this instant's outputs have changed, so that alternating reds leave no gap."""
        if not self._is_about_to_see:
            self._is_about_to_see = True
            self.world.clock.after(0, self._see)

    def _see(self) -> None:
        self._is_about_to_see = is_lit = is_fed = False
        for lamp in self._restrictive:
            is_lit |= lamp.lit
            is_fed |= bool(self.world.wiring.output(lamp.name))
        self._stop.see(is_lit)
        self._fed.see(is_fed)

    def _noticed(self) -> None:
        def since(eye: Eye, known_ms: int | None) -> int | None:
            if eye.look == "dark":
                return None
            return self.world.clock.now_ms - GLIMPSE_MS if known_ms is None else known_ms

        self.stop_ms, self.fed_ms = since(self._stop, self.stop_ms), since(self._fed, self.fed_ms)
        self._changed()


class DriversSignal(Lights):
    def __init__(self, world: World, name: str, repeated: bool, twin_marker: bool) -> None:
        super().__init__(world, name)
        for colour in ("marker", "white", *["repeater"] * repeated):
            light = self.lights[colour] = Light(world, world.site.rules.flashes_per_minute)
            if colour == "marker" and twin_marker:
                light.lamps += [
                    Lamp(world, f"{name}.{x}", lambda: FILAMENT, light.shine)
                    for x in (colour, f"{colour}_reserve")
                ]
            else:
                light.lamps.append(Lamp(world, f"{name}.{colour}", lambda: LED, light.shine))


class Passing(Mark):
    """Tells of each train's front."""

    def __init__(self, tell: Callable[[Movement], None]) -> None:
        self._tell = tell

    def met_by(self, train: Movement) -> None:
        self._tell(train)
