"""An observer stands at the controller's terminals, and says what must be true there.

It sees inputs, field outputs, alarms, accepted commands, time and restarts. It has state of its own, which
is never scanned and which a restart does not touch. Every wire that it is given is a copy, called a tap, so
it shares no gate and no timer with the logic, and freezing the circuit checks that nothing else got in.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from runtime.circuit.program import WITH_A_CELL, Cell, Claim, Command, Op, Restart
from runtime.circuit.state import State, check_range
from runtime.circuit.wires import Bit, CircuitError, Gates, Latch, Num, Register

PREFIX = "observer."

W = TypeVar("W", Bit, Num)
V = TypeVar("V")


@dataclass(frozen=True, eq=False)
class Terminals:
    inputs: Mapping[str, tuple[Bit | Num, Bit]]  # the value, and whether it is fresh
    vital_inputs: tuple[str, ...]
    outputs: Mapping[str, int]  # nodes
    commands: Mapping[tuple[str, ...], Command]
    requested: frozenset[int]  # the commands that the logic can give itself, as from wired buttons
    given: Num  # the command from outside
    consumed: Num  # that, or else one that the logic requested
    answer: Bit  # what the sender of the command from outside is told
    elapsed_ms: Num


class Observer:
    def __init__(
        self, gates: Gates, state: State, terminals: Terminals, add_claim: Callable[[Claim], None]
    ) -> None:
        self._gates, self._state, self._terminals, self._add_claim = gates, state, terminals, add_claim
        self._own_slots: set[int] = set()
        self._claims: list[Claim] = []
        self._previous: dict[int, Bit] = {}
        self.taps: set[int] = set()
        self.assumptions: dict[str, None] = {}
        self.open_to_guesses: list[int] = []

        self.false, self.true = gates.false, gates.true
        self.elapsed_ms = self._tap(Num, terminals.elapsed_ms.index)
        self._always = self._tap(Bit, gates.true.index)
        restart = self.register("controller.restart", Restart.NONE, Restart.STATE_LOST)
        restart.becomes(Restart.NONE)
        self.restart_slot = gates.nodes[restart.index].param
        self.restarted = restart >= Restart.CLEAN  # in any way, just before this scan
        self.crashed = restart >= Restart.CRASH  # or worse
        self.state_lost = restart >= Restart.STATE_LOST

    # Terminals

    def input(self, name: str) -> Bit:
        """Its safe value, if it is not being read."""
        return self._tap(Bit, _find("input", name, self._terminals.inputs)[0].index, name)

    def is_read(self, name: str) -> Bit:
        return self._tap(Bit, _find("input", name, self._terminals.inputs)[1].index, name)

    def output(self, name: str) -> Bit:
        """A field output or an alarm."""
        return self._tap(Bit, _find("field output or alarm", name, self._terminals.outputs), name)

    def number(self, name: str) -> Num:
        """An input or a field output."""
        if name in self._terminals.outputs:
            return self._tap(Num, self._terminals.outputs[name], name)
        return self._tap(Num, _find("input or field output", name, self._terminals.inputs)[0].index, name)

    def has(self, name: str) -> bool:
        return name in self._terminals.inputs or name in self._terminals.outputs

    @property
    def output_names(self) -> Iterable[str]:
        return self._terminals.outputs.keys()

    @property
    def vital_inputs(self) -> Iterable[str]:
        return self._terminals.vital_inputs

    def is_counted(self, *words: str) -> bool:
        return _find("command", words, self._terminals.commands).counted

    @property
    def commands(self) -> Iterable[tuple[str, ...]]:
        """The words of each."""
        return self._terminals.commands.keys()

    def given(self, *words: str) -> Bit:
        """True in the scan that consumes the command, whether it is accepted or not."""
        terminals = self._terminals
        number = _find("command", words, terminals.commands).number
        source = terminals.consumed if number in terminals.requested else terminals.given
        return self._tap(Num, source.index).equals(number)

    def accepted(self, *words: str) -> Bit:
        """True in the scan that accepts the command. One that the site does not have is never accepted."""
        if words not in self._terminals.commands:
            return self.false
        return self.given(*words) & self._tap(Bit, self._terminals.commands[words].allowed)

    @property
    def is_commanded(self) -> Bit:
        """Some command comes from outside in this scan."""
        return ~self._tap(Num, self._terminals.given.index).equals(0)

    @property
    def answer(self) -> Bit:
        """The sender of that command is told that it was accepted."""
        return self._tap(Bit, self._terminals.answer.index)

    def self_given(self, *words: str) -> Bit:
        """As `given`, where it was the logic that gave itself the command."""
        return self.given(*words) & ~self.is_commanded

    # Gates and state

    def all(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._gates.all(bits)

    def any(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._gates.any(bits)

    def constant(self, value: int) -> Num:
        return self._gates.as_num(value)

    def latch(self, name: str, *, init: bool = False) -> Latch:
        """`init` is its value on a railway at rest, where the proof starts."""
        return Latch(self._gates, self._cell(name, 0, 1, True, init))

    def register(self, name: str, lo: int, hi: int, *, init: int = 0) -> Register:
        check_range(name, lo, hi, init)
        return Register(self._gates, self._cell(name, lo, hi, False, init))

    def previous(self, name: str, bit: Bit) -> Bit:
        """What `bit` was in the scan before, and false before the first."""
        if bit.index not in self._previous:
            latch = self._previous[bit.index] = self.latch(name)
            latch.becomes(bit)
        self._state.wires.setdefault(PREFIX + name, self._previous[bit.index].index)
        return self._previous[bit.index]

    def lasted(self, name: str, bit: Bit, ms: int, *, anew_after_restart: bool = False) -> Bit:
        """True once `bit` has been true for `ms`. The time that the controller is down does not count."""
        running = self._always if bit.index == self.true.index else bit
        slots = len(self._state.cells)
        done = self._state.timer(PREFIX + name, running, ms, outlives_restarts=not anew_after_restart)
        self._own_slots.update(range(slots, len(self._state.cells)))
        return done

    # Claims

    def prove(self, kind: str, text: str, holds: Bit | bool, *, guess_lemmas: bool = False) -> None:
        """`holds` must be true in every scan. One that has nothing to speak of, and so is true, is left out.

        With `guess_lemmas` the prover looks for the order of the claim's timers by itself.
        """
        claim = Claim(kind, text, self._gates.as_bit(holds).index, is_lemma=False)
        if claim.node != self.true.index:
            self._claims.append(claim)
            self._add_claim(claim)
            self.open_to_guesses += [claim.node] if guess_lemmas else []

    def assume(self, sentence: str) -> None:
        """Say what the claims take for granted. It is printed with the proof, and changes nothing in it."""
        self.assumptions[sentence] = None

    def check_separate(self, cells: Sequence[Cell]) -> None:
        """Raises CircuitError if a claim depends on the logic in any way but through a tap."""
        nodes, seen = self._gates.nodes, set(self.taps)
        from_outside = {Op.READ, Op.VALID, Op.ELAPSED, Op.COMMAND}
        for claim in self._claims:
            pending = [claim.node]
            while pending:
                if (index := pending.pop()) in seen:
                    continue
                seen.add(index)
                node = nodes[index]
                has_cell = node.op in WITH_A_CELL
                if has_cell and node.param in self._own_slots:
                    pending.append(cells[node.param].next)
                elif has_cell or node.op in from_outside:
                    what = cells[node.param].name if has_cell else "a wire"
                    raise CircuitError(f"the observer's claim {claim.text!r} reads {what} of the logic")
                pending += node.args

    def _cell(self, name: str, lo: int, hi: int, is_bit: bool, init: int) -> int:
        self._own_slots.add(len(self._state.cells))
        return self._state.outlive_restarts(self._state.add_cell(PREFIX + name, lo, hi, is_bit, init))

    def _tap(self, kind: type[W], index: int, name: str = "") -> W:
        if self._gates.nodes[index].is_bit != (kind is Bit):
            raise CircuitError(f"{name} is not a {'bit' if kind is Bit else 'number'}")
        self.taps.add(copy := self._gates.copy_of(index))
        return kind(self._gates, copy)


def _find(what: str, name: str | tuple[str, ...], known: Mapping[str, V] | Mapping[tuple[str, ...], V]) -> V:
    found: V | None = known.get(name)  # type: ignore[arg-type]
    if found is None:
        raise CircuitError(f"there is no {what} named {name if isinstance(name, str) else ' '.join(name)}")
    return found
