"""The inspector looks at the whole site once a second, for what would harm a train if one came.

He sees the lamps, the blades, the vehicles and the commands that were accepted. The controller has its
reaction time to answer a danger, so he reports only what has lasted longer.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from programs.site.aspects import magnet_words
from programs.site.values import to_ms
from rig.clock import NEVER_MS
from rig.equipment.points import PointMachine
from rig.equipment.signals import Signal
from rig.hazards import REACTION_MS, Kind
from rig.judge.invitations import RANK, Invitations
from rig.judge.orders import against_the_rules, vehicles_given_up
from rig.trains.train import Railway

ROUND_MS = 1000


class Finding(NamedTuple):
    kind: Kind
    text: str
    grace_ms: int = REACTION_MS
    began_ms: int = 0  # tells one throw from the next


class Inspector:
    def __init__(self, railway: Railway) -> None:
        self._railway, self._invitations = railway, Invitations(railway)
        self._since_ms: dict[Finding, int] = {}
        self._reported: set[Finding] = set()
        self._forced_open_ms: dict[str, int] = {}
        self._throw_ms = to_ms(railway.site.rules.point_timeout_s) + REACTION_MS
        signals = railway.signals.values()
        self._warners = [signal for signal in signals if signal.is_announcer or signal.plan.magnets]
        # Buttons and approaching trains give commands too, and he does not hear those.
        if railway.logbook.hears_commands and not railway.site.wired_desk:
            for signal in signals:
                if signal.is_main and signal.plan.kind != "block" and not signal.plan.automatic_to:
                    signal.on_opening.append(self._judge_opening)
        self._promised_ms: dict[str, int] = {}  # by point: when a train was last invited over it
        for machine in railway.machines.values():
            machine.on_throw.append(partial(self._judge_throw, machine))
        for line in railway.neighbours:
            railway.wiring.connect(f"line.{line}.consent", partial(self._judge_consent, line))
        self._look()

    def _look(self) -> None:
        clock = self._railway.clock
        clock.after(ROUND_MS, self._look)
        self._since_ms = {found: self._since_ms.get(found, clock.now_ms) for found in self._findings()}
        self._reported &= self._since_ms.keys()
        for found, since_ms in self._since_ms.items():
            if clock.now_ms - since_ms > found.grace_ms and found not in self._reported:
                self._reported.add(found)
                self._railway.incidents.report(found.kind, found.text)

    def _findings(self) -> Iterator[Finding]:
        for machine in self._railway.machines.values():
            if machine.fed_ms is not None:
                yield Finding(
                    "motor-overrun",
                    f"the motor of point {machine.label} was not cut",
                    self._throw_ms,
                    machine.fed_ms,
                )
                if self._was_restarted(machine):
                    yield Finding("motor-overrun", f"the motor of point {machine.label} restarted by itself")
            if machine.faults:
                self._note_trailing(machine)
        accepted_ms = self._railway.logbook.accepted_ms
        self._invitations.uninspected = {
            n for n, ms in self._forced_open_ms.items() if accepted_ms("SP", n) < ms
        }
        standing = self._invitations.standing()
        for invited in standing:
            if invited.sort == "train" and invited.is_route:
                self._promised_ms |= dict.fromkeys(invited.way.path.points, self._railway.clock.now_ms)
            dangers = self._invitations.dangers(invited, standing)
            for danger in (*dangers, *against_the_rules(self._railway, invited, standing)):
                yield Finding("false-proceed", f"{invited.text} with {danger}")
            for danger in self._invitations.slow_dangers(invited):
                yield Finding("false-proceed", f"{invited.text} with {danger}", self._throw_ms)
        for signal in self._warners:
            if (missing := self._missing_warning(signal)) and signal.is_sound:
                yield Finding("no-warning", f"signal {signal.label} {missing}")

    def _was_restarted(self, machine: PointMachine) -> bool:
        railway = self._railway
        if machine.cut_short_ms is None or not railway.logbook.hears_commands or railway.site.wired_desk:
            return False
        if any(plan.automatic_to for plan in railway.site.signals.values()):
            return False
        return railway.logbook.command_ms < machine.cut_short_ms - REACTION_MS

    def _note_trailing(self, machine: PointMachine) -> None:
        """The controller must remember a point that it saw lose its detection while at rest."""
        railway, since_ms = self._railway, machine.faults.get("trailed")
        if since_ms is not None and railway.logbook.hears_commands and not railway.site.wired_desk:
            busy_ms = max(
                machine.driven_ms, railway.logbook.outage_ms, railway.logbook.accepted_ms("SP", machine.label)
            )
            was_seen = busy_ms < since_ms - REACTION_MS and not railway.wiring.is_tampered_with
            if was_seen and machine.changed_ms == since_ms <= railway.clock.now_ms - ROUND_MS:
                self._forced_open_ms[machine.label] = since_ms

    def _missing_warning(self, signal: Signal) -> str | None:
        aspect = signal.aspect
        if signal.is_announcer:
            main = self._railway.signals[signal.plan.main or ""]
            if RANK[aspect.next] > RANK[main.aspect.own]:
                return f"showed {aspect.name} with signal {main.label} at {main.aspect.name}"
            if aspect.name == "dark" and main.aspect.name == "stop" and not self._railway.is_upset(0):
                return f"was dark with signal {main.label} at stop"
        warns = aspect.own == "restricted" or (aspect.own == "line" and aspect.next != "line")
        for magnet, job in signal.magnets.items():
            if (warns if job == "warning" else aspect.name == "stop") and not signal.magnet_is_active(magnet):
                return f"showed {aspect.name} with its {magnet_words(magnet)} inactive"
        return None

    def _judge_throw(self, machine: PointMachine) -> None:
        """A train may still be coming, until one has passed or the forced release has run its time."""
        railway, promised_ms = self._railway, self._promised_ms.get(machine.label, NEVER_MS)
        held_ms = railway.clock.now_ms - promised_ms
        # A vehicle that is put on the point's section and taken off again looks like one that passes.
        segments = railway.layout.sections[railway.layout.section_of(machine.label) or ""]
        was_visited = any(railway.track.entered_ms[segment] > promised_ms + ROUND_MS for segment in segments)
        has_passed = machine.passed_ms >= promised_ms - REACTION_MS or was_visited
        if not has_passed and held_ms < to_ms(railway.site.rules.forced_release_s) - REACTION_MS:
            text = f"point {machine.label} moved {held_ms // 1000} s after a train was invited over it"
            railway.incidents.report("point-moved", f"{text}, and none had passed")

    def _judge_consent(self, line: str) -> None:
        if train := next(iter(vehicles_given_up(self._railway, line)), None):
            self._railway.incidents.report(
                "false-proceed", f"line {line} was given up with train {train} on it"
            )

    def _judge_opening(self, signal: Signal, opened_before_ms: int) -> None:
        """A signal that has shown stop clears only when it is asked to."""
        railway = self._railway
        starts = [name for name, plan in railway.site.signals.items() if signal.label in (name, plan.main)]
        asked_ms = max(railway.logbook.accepted_ms(verb, name) for verb in ("ROUTE", "PS") for name in starts)
        was_stretched = railway.clock.now_ms - railway.logbook.delayed_ms <= 2 * REACTION_MS
        if asked_ms < opened_before_ms and signal.is_sound and not was_stretched:
            railway.incidents.report("false-proceed", f"signal {signal.label} cleared again by itself")
