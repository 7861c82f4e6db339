"""The whole simulated field of one site. Its owner calls `advance`, in real or in virtual time."""

from collections.abc import Iterable

from programs.site.layout import Layout
from rig.crossing import fit_crossings
from rig.equipment.supplies import Button
from rig.hazards import Incident
from rig.judge import fit_judge
from rig.trains.train import Railway

TICK_MS = 50


class Field(Railway):
    def __init__(self, layout: Layout, inputs: Iterable[str] = ()) -> None:
        """`inputs` are the controller's. They tell which buttons its desk has."""
        super().__init__(layout)
        fit_judge(self)
        fit_crossings(self)
        for name in inputs:
            if name.startswith("button.") and name.endswith(".pressed"):
                Button(self, name.removesuffix(".pressed"))

    @property
    def hazards(self) -> list[Incident]:
        return self.incidents.hazards

    def advance(self, ms: int) -> None:
        while ms > 0:
            tick_ms = TICK_MS if ms > TICK_MS else ms
            ms -= tick_ms
            now_ms = self.clock.now_ms + tick_ms
            self.clock.run_until(now_ms)
            for train in tuple(self.trains.values()):
                if now_ms >= train.driver.rests_until_ms:
                    train.run(tick_ms / 1000)

    # Terminals

    def drive(self, output: str, value: int) -> None:
        self.wiring.drive(output, value)

    def sense(self, name: str) -> int:
        return self.wiring.sense(name)

    def set_healthy(self, outputs: Iterable[str], healthy: bool) -> None:
        self.wiring.set_healthy(outputs, healthy)
