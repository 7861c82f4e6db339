"""A field and a channel joined in virtual time, with no sockets.

A scan lets the field run for one period, carries the inputs that changed to the image, steps the channel, and
carries the outputs that changed to the field. An echo is its output as it stood on the wire.
"""

from array import array
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from programs.site.layout import Layout
from programs.site.values import to_ms
from rig.field import Field
from rig.lazy_channel import LazyChannel
from runtime import explain
from runtime.changes import changed_slots
from runtime.channels import Channel, VotedChannels
from runtime.circuit import DAY, MONTH, STALE, Input, Keep, Program
from runtime.evaluate import Scan

RESTART_MS = 2000
SUMMER = 6

Stop = Literal["clean", "crash", "cold"]
Changes = list[tuple[int, int]]  # slot, value

_TRUSTED = {"clean": (Keep.ALWAYS, Keep.CLEAN_STOP), "crash": (Keep.ALWAYS,), "cold": ()}


class Answer(NamedTuple):
    accepted: bool
    reason: str = ""


class Bench:
    def __init__(self, layout: Layout, program: Program, channel: Channel | None = None) -> None:
        """It starts as after a clean stop on empty track, and has run until everything has settled."""
        self.program, self.period_ms = program, layout.site.period_ms
        self.field = Field(layout, program.input_slots)
        self.channel = channel or VotedChannels(program)
        self.delay_scans = 0  # each way
        self.inputs = program.stale_inputs()
        self.outputs = array("i", [0]) * len(program.outputs)

        self._names = [port.name for port in program.field_outputs]
        self._sent = self.outputs[: len(self._names)]
        self._written: array[int] | None = None  # the channel's image that those were taken from
        self._on_wire = self._sent[:]
        self._going_out: deque[Changes] = deque()
        self._coming_in: deque[Changes] = deque()
        self._lost: set[str] = set()
        self._sensed = {port.name: n for n, port in enumerate(program.inputs) if port.echo_of is None}
        self._echoes: dict[int, list[int]] = {slot: [] for slot in range(len(self._names))}  # by output
        for slot, port in enumerate(program.inputs):
            if port.echo_of is not None:
                self._echoes[program.output_slots[port.echo_of]].append(slot)
        self._stale: set[int] = set()  # the inputs that are lost, and the echoes that go with them
        self._to_echo = set(self._echoes)  # the outputs that have changed on the wire
        self.field.wiring.changed.update(self._sensed)
        self._accepted = program.output_slots[Program.ACCEPTED]
        self.field.logbook.hears_commands = True

        self.field.wiring.put(MONTH, SUMMER)
        self.field.wiring.put(DAY, 1)
        self.channel.load(program.rest_state())
        self.run(to_ms(max(layout.site.rules.settle_s, layout.site.rules.link_quiet_s) + 1))

    @property
    def now_ms(self) -> int:
        return self.field.clock.now_ms

    @property
    def terminals(self) -> list[str]:
        """The names of all that is wired."""
        return [*(port.name for port in self.program.inputs if port.is_wired), *self._names]

    def run(self, ms: int) -> None:
        clock = self.field.clock
        end_ms = clock.now_ms + ms
        while clock.now_ms < end_ms:
            self.scan()

    def scan(self, command: int = 0) -> None:
        self.field.advance(self.period_ms)
        if self.field.wiring.changed or self._to_echo or self._coming_in or self.delay_scans:
            self._read()
        self.outputs = self.channel.step(self.inputs, self.period_ms, command)
        if command and self.outputs[self._accepted]:
            self.field.logbook.note_command(self.program.commands[command - 1].words)
        if self.outputs is not self._written or self._going_out or self.delay_scans:
            self._write()

    def give(self, words: Sequence[str]) -> bool:
        """Run one scan with this command, and tell whether it was accepted."""
        self.scan(self.program.commands_by_words[tuple(words)].number)
        return bool(self.outputs[self._accepted])

    def command(self, *words: str) -> Answer:
        """As `give`, with the reason for a refusal."""
        command, before = self.program.commands_by_words[words], self.channel.save()
        if self.give(words):
            return Answer(True)
        scan = Scan(self.program, before, self.inputs, self.period_ms, command.number)
        return Answer(False, explain.refusal(scan, command))

    def status(self, name: str) -> int | str:
        """A status or an output. One with named states gives the name."""
        slot = self.program.output_slots[name]
        states = self.program.outputs[slot].states
        return states[self.outputs[slot]] if states else self.outputs[slot]

    def why(self, topic: str) -> list[str]:
        return explain.why(Scan(self.program, self.channel.save(), self.inputs, 0, 0), topic)

    def delay(self, scans: int) -> None:
        """From now on the bus takes so many scans each way."""
        self.delay_scans = scans
        self.field.logbook.delayed_ms = self.now_ms

    def lose(self, terminals: Iterable[str]) -> None:
        """These inputs go stale, and the healthy relay of these outputs drops."""
        self._set_lost(self._lost | set(terminals))

    def restore(self, terminals: Iterable[str]) -> None:
        self._set_lost(self._lost - set(terminals))

    def restart(self, stop: Stop, down_ms: int = RESTART_MS) -> None:
        """Stop the controller, let the field run on without it, and start it with what it may trust."""
        cells, trusted = zip(self.program.cells, self.channel.save(), strict=False), _TRUSTED[stop]
        state = array("i", [saved if cell.keep in trusted else cell.init for cell, saved in cells])
        lost = self._lost
        self.lose(self.terminals)
        self._going_out.clear()
        self._coming_in.clear()
        self._put_on_wire([(slot, 0) for slot in range(len(self._names))])
        self._sent, self._written, self.inputs = self._on_wire[:], None, self.program.stale_inputs()
        self.field.advance(down_ms)
        self.channel.load(state)
        self._set_lost(lost)
        self.scan()

    def _set_lost(self, lost: set[str]) -> None:
        self.field.set_healthy([name for name in self._names if name in lost], False)
        self.field.set_healthy([name for name in self._names if name not in lost], True)
        self._lost = lost
        self.field.logbook.note_outage()
        self._stale = {slot for slot, port in enumerate(self.program.inputs) if self._is_lost(port)}
        self.field.wiring.changed.update(self._sensed)
        self._to_echo.update(self._echoes)

    def _is_lost(self, port: Input) -> bool:
        if port.echo_of is None:
            return port.name in self._lost
        return port.echo_of in self._lost or port.sampled_with in self._lost

    def _read(self) -> None:
        wiring, sensed = self.field.wiring, self._sensed
        changes = [(sensed[name], wiring.sense(name)) for name in wiring.take_changes() if name in sensed]
        changes += [(echo, self._on_wire[slot]) for slot in self._to_echo for echo in self._echoes[slot]]
        self._to_echo.clear()
        if self._stale:
            changes = [(slot, STALE if slot in self._stale else value) for slot, value in changes]
        for slot, value in self._delayed(self._coming_in, changes):
            self.inputs[slot] = value

    def _write(self) -> None:
        # The lazy channel never alters an image that it has handed out. Another channel might.
        self._written = self.outputs if isinstance(self.channel, LazyChannel) else None
        image = self.outputs[: len(self._names)]
        changes = [(slot, image[slot]) for slot in changed_slots(self._sent, image)]
        self._sent = image
        if arriving := self._delayed(self._going_out, changes):
            self._put_on_wire(arriving)

    def _delayed(self, on_the_way: deque[Changes], changes: Changes) -> Changes:
        """Send this scan's changes over the bus, and return those that arrive now."""
        if not on_the_way and not self.delay_scans:
            return changes
        on_the_way.append(changes)
        return [change for _ in range(len(on_the_way) - self.delay_scans) for change in on_the_way.popleft()]

    def _put_on_wire(self, changes: Changes) -> None:
        for slot, value in changes:
            self._on_wire[slot] = value
            self._to_echo.add(slot)
            self.field.wiring.drive(self._names[slot], value)
