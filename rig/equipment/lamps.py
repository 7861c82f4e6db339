"""Lamps, and what a person makes of their light.

An `Eye` knows only when the light came and went. It misses a glimpse such as a cold check, and needs to see
a lamp come back before it calls it flashing.
"""

from collections.abc import Callable
from typing import Literal

from programs.site.rules import Currents
from rig.clock import Clock, Timer
from rig.world import Equipment, Fact, World

GLIMPSE_MS = 300

Look = Literal["dark", "unsure", "steady", "flashing"]


class Eye:
    def __init__(self, clock: Clock, per_minute: int, changed: Callable[[], None] = lambda: None) -> None:
        self.look: Look = "dark"
        cycle_ms = 60_000 // per_minute
        self._glimpse_ms = min(GLIMPSE_MS, cycle_ms * 7 // 20)
        self._lasting_ms = cycle_ms * 3 // 4  # longer than a flash, and than the gap after one
        self._timer, self._changed = Timer(clock), changed
        self._lit = self._flashed = False

    def see(self, lit: bool) -> None:
        if lit != self._lit:
            self._lit = lit
            if lit or self.look != "dark":
                self._timer.start(self._glimpse_ms, self._noticed)
            else:
                self._timer.cancel()

    def _noticed(self) -> None:
        self._timer.start(self._lasting_ms - self._glimpse_ms, self._lasted)
        if self.look != "flashing":
            self._become("flashing" if self._lit and self._flashed else "unsure")
        self._flashed |= self._lit

    def _lasted(self) -> None:
        self._flashed = False
        self._become("steady" if self._lit else "dark")

    def _become(self, look: Look) -> None:
        if look != self.look:
            self.look = look
            self._changed()


class Lamp(Equipment):
    """One filament: output `name`, input `name.current`. The healthy relay lights a lamp that is `red`."""

    FAULTS = ("broken", "weak", "shorted", "stuck")

    def __init__(
        self,
        world: World,
        name: str,
        currents: Callable[[], Currents],
        changed: Callable[[], None] = lambda: None,
        *,
        red: bool = False,
    ) -> None:
        super().__init__(world, name)
        self.lit = False
        self.feed = name  # the output that it is wired to
        self._currents, self._changed, self._input = currents, changed, f"{name}.current"
        world.wiring.connect(name, self.refresh, when_unhealthy=red)
        if not world.site.rules.supervision.lamp_currents:
            self.hide_faults(*self.FAULTS)

    @property
    def possible_faults(self) -> tuple[str, ...]:
        can_be_dim = self._currents().dim_ma and self.world.site.rules.supervision.lamp_currents
        return (*super().possible_faults, *["dim"] * bool(can_be_dim))

    def refresh(self) -> None:
        wiring = self.world.wiring
        if self.faults:
            current_ma, lit = self._when_faulty()
        else:
            current_ma, lit = (self._currents().nominal_ma, True) if wiring.output(self.feed) else (0, False)
        wiring.put(self._input, current_ma)
        if lit != self.lit:
            self.lit = lit
            self._changed()

    def _when_faulty(self) -> tuple[int, bool]:
        currents = self._currents()
        is_fed = self.world.wiring.output(self.feed) or "stuck" in self.faults
        if not is_fed or "broken" in self.faults:
            return 0, False
        if "shorted" in self.faults:
            return currents.max_ma * 5 // 4 + 1, False
        if "weak" in self.faults:
            return currents.min_ma // 2, False
        if "dim" in self.faults and currents.dim_ma:
            return (currents.min_ma + currents.dim_ma) // 2, True
        return currents.nominal_ma, True

    def facts(self) -> dict[str, Fact]:
        return {"lit": self.lit}


class Light:
    """The filaments behind one lens. Each is to call `shine` when it lights or goes out."""

    def __init__(self, world: World, per_minute: int, changed: Callable[[], None] = lambda: None) -> None:
        self.lamps: list[Lamp] = []
        self.eye = Eye(world.clock, per_minute, changed)

    def shine(self) -> None:
        is_lit = False
        for lamp in self.lamps:
            is_lit |= lamp.lit
        self.eye.see(is_lit)
