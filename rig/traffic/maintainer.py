"""The maintainer: puts the controller back to work after faults.

Like the operator he goes by the statuses, and makes sure on the spot before he gives a counted command.
"""

import re

from rig.field import Field
from rig.traffic.desk import Act, Desk
from rig.traffic.roads import has_left_the_station
from rig.trains.train import Train


class Maintainer:
    def __init__(self, field: Field, desk: Desk, act: Act) -> None:
        self._field, self._desk, self._act = field, desk, act
        # A status such as crossing.X.track1.section.L1.suspect, with the detector that it speaks of.
        suspects = (name for name in desk.program.output_slots if name.endswith(".suspect"))
        self._detectors = {
            name: re.sub(r"^.*\.track\d+\.(?=section\.)|\.suspect$", "", name) for name in suspects
        }
        self._tested: set[str] = set()  # in the last round
        self._blocked: set[tuple[str, str]] = set()  # crossings and their tracks

    def work(self) -> None:
        field, desk = self._field, self._desk
        for name, machine in field.machines.items():
            if not machine.faults and desk.status(f"point.{name}.trailed"):
                desk.give("SP", name)
            elif not machine.faults and desk.status(f"point.{name}.position") == "undetected":
                desk.give("GP", name)
        for name, segments in field.layout.sections.items():
            if desk.status(f"section.{name}.state") == "occupied" and self._is_empty(segments):
                desk.give("AXR", name)
        for name in field.site.crossings:
            needed = desk.status(f"crossing.{name}.reset_needed")
            if needed and desk.status(f"crossing.{name}.reset_permitted"):
                desk.give("RESET", name)
        for train in field.trains.values():
            desk.give("FS", train.driver.held_at or "")
        for name in field.site.lines:
            if desk.status(f"line.{name}.one_train") or desk.status(f"line.{name}.direction") == "none":
                desk.give("APB-SS", name)
        if desk.status("station.restart.held") and all(map(self._needs_no_route, field.trains.values())):
            desk.give("RELEASE")
        if desk.status("desk.key.locked"):
            desk.give("KEY", "unlock")
        if desk.status("desk.alarms.sound") == 0:
            desk.give("RESET")

    def test_suspects(self) -> None:
        """Beside a waiting train a test looks like a train that vanishes, so the next has a block."""
        field, desk = self._field, self._desk
        suspects = {status for status in self._detectors if desk.status(status)}
        stubborn = {_track_of(status) for status in suspects & self._tested}
        still_blocked = {place for place in self._blocked if desk.status(f"crossing.{place[0]}.blocked")}
        for crossing, track in sorted(stubborn - still_blocked):  # someone may have unblocked it
            desk.give("BLOCK", crossing, track)
        for crossing, track in sorted(self._blocked - stubborn):
            desk.give("UNBLOCK", crossing, track)
        self._blocked, self._tested = stubborn | still_blocked, set()
        for status in sorted(suspects):
            detector = field.equipment.get(self._detectors[status])
            if detector and not detector.faults and "test" in detector.ACTIONS:
                self._act(("work", detector.name, "test"))
                self._tested.add(status)

    def _needs_no_route(self, train: Train) -> bool:
        return not train.speed_mps or has_left_the_station(self._field.layout, train)

    def _is_empty(self, segments: list[int]) -> bool:
        return not any(self._field.track.segments[index].trains for index in segments)


def _track_of(status: str) -> tuple[str, str]:
    _, crossing, track, *_ = status.split(".")
    return crossing, track.removeprefix("track")
