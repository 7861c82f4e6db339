"""A site's track with all of its station equipment fitted, and no trains yet."""

from collections.abc import Iterable

from programs.site.layout import Layout
from rig.equipment.detection import fit_detection
from rig.equipment.neighbour import fit_neighbours
from rig.equipment.points import PointMachine, fit_points
from rig.equipment.signals import Signal
from rig.equipment.supplies import fit_supplies
from rig.track import Zone
from rig.world import World


class Lineside(World):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        fit_detection(self)
        self.machines = fit_points(self)
        self._by_blades = {machine.blades: (n, machine) for n, machine in enumerate(self.machines.values())}
        fit_supplies(self)
        self.signals = {name: Signal(self, name) for name in self.site.signals}
        self.neighbours = fit_neighbours(self, self.signals)

    def machines_in(self, zones: Iterable[Zone]) -> list[PointMachine]:
        """Those whose blades are among these zones, in the order of `machines`."""
        found = {self._by_blades[zone] for zone in zones if zone in self._by_blades}
        return [machine for _, machine in sorted(found)]
