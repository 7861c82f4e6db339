"""The circuit under construction: ports, state, timers, commands and claims.

A scan consumes at most one command, so blocks never have to arbitrate between two.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from runtime.circuit.observer import Observer, Terminals
from runtime.circuit.program import (
    MAX_ELAPSED_MS,
    STALE,
    WITH_A_CELL,
    Claim,
    Command,
    Hint,
    Input,
    Keep,
    Op,
    Output,
    Program,
    Watching,
    cone,
)
from runtime.circuit.state import WORD_MAX, State, check_new, check_range
from runtime.circuit.wires import Bit, CircuitError, Gates, Latch, Num, Register

MAX_COMMANDS = 2**16 - 1
MAX_GUESSED_PAIRS = 64  # of timers, for each property

W = TypeVar("W", Bit, Num)


@dataclass(frozen=True, eq=False)
class Reading(Generic[W]):
    """An input. `value` is the safe value whenever `valid` is false."""

    value: W
    valid: Bit


class Circuit:
    def __init__(self) -> None:
        self._gates = gates = Gates()
        self._inputs: list[Input] = []
        self._readings: dict[str, Reading[Bit] | Reading[Num]] = {}
        self._outputs: dict[str, Output] = {}
        self._state = State(gates)
        self._observer: Observer | None = None
        self._previous: dict[tuple[int, bool], Bit] = {}
        self._commands: dict[tuple[str, ...], Command] = {}
        self._accepted: list[Bit] = []
        self._requests: list[tuple[Bit, tuple[str, ...]]] = []
        self._claims: list[Claim] = []
        self._plain_properties: list[int] = []
        self._summed_up: set[int] = set()
        self._tied: set[int] = set()  # claims, by their numbers
        self._hints: dict[int, list[Hint]] = defaultdict(list)  # by the number of the claim that follows
        self._topics: dict[str, list[int]] = {}

        self.false, self.true = gates.false, gates.true
        self.elapsed_ms = gates.num(Op.ELAPSED, lo=0, hi=MAX_ELAPSED_MS)
        self._given = gates.num(Op.COMMAND, lo=0, hi=MAX_COMMANDS)
        self._queued = self.register("controller.command.queued", 0, MAX_COMMANDS)
        self._command = self._given.equals(0).select(self._queued, self._given)
        self.commanded = ~self._command.equals(0)  # this scan consumes some command
        self._queue_busy = ~self._queued.equals(0)
        self.first_scan = self.previous("controller.scan.first", self.false, init=True)

    # Gates

    def all(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._gates.all(bits)

    def any(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._gates.any(bits)

    def at_most_one(self, bits: Iterable[Bit]) -> Bit:
        earlier, clashes = self.false, []
        for bit in bits:
            clashes.append(earlier & bit)
            earlier |= bit
        return ~self.any(clashes)

    def number(self, value: int) -> Num:
        return self._gates.as_num(value)

    def first_of(self, choices: Sequence[tuple[Bit, Num | int]], otherwise: Num | int = 0) -> Num:
        """The number beside the first bit that is true."""
        result = self._gates.as_num(otherwise)
        for bit, value in reversed(choices):
            result = bit.select(value, result)
        return result

    # Inputs

    def input(self, name: str, *, safe: bool = False, vital: bool = True) -> Reading[Bit]:
        return self._bit_input(Input(name, 0, 1, True, int(safe), vital))

    def echo(self, name: str, *, of: str, sampled_with: str) -> Reading[Bit]:
        """What output `of` was on the wire when input `sampled_with` was read, if that is known."""
        return self._bit_input(Input(name, 0, 1, True, 0, False, echo_of=of, sampled_with=sampled_with))

    def analog(
        self, name: str, lo: int, hi: int, *, safe: int = 0, unit: str = "", vital: bool = True
    ) -> Reading[Num]:
        check_range(name, lo, hi, safe)
        slot = self._add_input(Input(name, lo, hi, False, safe, vital, unit))
        value = self._gates.num(Op.READ, lo=lo, hi=hi, param=slot)
        reading = self._readings[name] = Reading(value, self._gates.bit(Op.VALID, param=slot))
        return reading

    def _bit_input(self, port: Input) -> Reading[Bit]:
        slot = self._add_input(port)
        reading = Reading(self._gates.bit(Op.READ, param=slot), self._gates.bit(Op.VALID, param=slot))
        self._readings[port.name] = reading
        return reading

    def _add_input(self, port: Input) -> int:
        check_new("input", port.name, self._readings)
        self._inputs.append(port)
        return len(self._inputs) - 1

    # Outputs

    def output(self, name: str, wire: Bit | Num, *, vital: bool = True, unit: str = "") -> None:
        """Drive the field. Off, or zero, must be the safe side."""
        self._add_output(Output(name, wire.index, True, vital, unit))

    def status(self, name: str, wire: Bit | Num, *, unit: str = "") -> None:
        """Show a value to people."""
        self._add_output(Output(name, wire.index, False, unit=unit))

    def state_status(self, name: str, otherwise: str, states: Mapping[str, Bit]) -> None:
        """Show the name of the first state whose bit is true."""
        value = self.first_of([(bit, n) for n, bit in enumerate(states.values(), 1)])
        self._add_output(Output(name, value.index, False, states=(otherwise, *states)))

    def _add_output(self, port: Output) -> None:
        check_new("output", port.name, self._outputs)
        node = self._gates.nodes[port.node]
        if node.lo <= STALE or node.hi > WORD_MAX:
            raise CircuitError(f"output {port.name} may not fit in 32 bits: clamp it")
        self._outputs[port.name] = port

    # Ports by name, for properties and for a site's own blocks

    def bit(self, name: str) -> Bit:
        """An input, output or status that is already wired."""
        return Bit(self._gates, self._port_node(name, is_bit=True))

    def num(self, name: str) -> Num:
        return Num(self._gates, self._port_node(name, is_bit=False))

    def valid(self, name: str) -> Bit:
        if name not in self._readings:
            raise CircuitError(f"there is no input named {name}")
        return self._readings[name].valid

    def has_port(self, name: str) -> bool:
        return name in self._readings or name in self._outputs

    @property
    def port_names(self) -> set[str]:
        return {*self._readings, *self._outputs}

    @property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(self._inputs)

    def _port_node(self, name: str, is_bit: bool) -> int:
        if not self.has_port(name):
            raise CircuitError(f"there is no input, output or status named {name}")
        index = self._outputs[name].node if name in self._outputs else self._readings[name].value.index
        if self._gates.nodes[index].is_bit != is_bit:
            raise CircuitError(f"{name} is not a {'bit' if is_bit else 'number'}")
        return index

    # State

    def latch(
        self, name: str, *, init: bool = False, keep: Keep = Keep.NEVER, rest: bool | None = None
    ) -> Latch:
        """`init` is the restrictive start; a kept latch may name another value, `rest`, for a quiet one."""
        return Latch(self._gates, self._state.add_cell(name, 0, 1, True, init, keep, rest))

    def register(
        self, name: str, lo: int, hi: int, *, init: int = 0, keep: Keep = Keep.NEVER, rest: int | None = None
    ) -> Register:
        check_range(name, lo, hi, init, init if rest is None else rest)
        return Register(self._gates, self._state.add_cell(name, lo, hi, False, init, keep, rest))

    def previous(self, name: str, bit: Bit, *, init: bool = False) -> Bit:
        """What `bit` was in the scan before. One wire has one such latch, under the first name given."""
        if (bit.index, init) not in self._previous:
            latch = self._previous[bit.index, init] = self.latch(name, init=init)
            latch.becomes(bit)
        self._state.wires.setdefault(name, self._previous[bit.index, init].index)
        return self._previous[bit.index, init]

    def rising(self, name: str, bit: Bit) -> Bit:
        """True for the one scan in which `bit` turns true; never in the first."""
        return bit & ~self.previous(name, bit, init=True)

    def on_delay(self, name: str, bit: Bit, ms: int) -> Bit:
        """True once `bit` has been seen true for `ms` without a break. Equal timers are one timer."""
        return self._state.timer(name, bit, ms)

    def off_delay(self, name: str, bit: Bit, ms: int) -> Bit:
        """True while `bit` is, and for `ms` after; also for the first `ms` after start-up."""
        return ~self.on_delay(name, ~bit, ms)

    # Commands

    def command(
        self, *words: str, allowed: Bit, counted: bool = False, urgent: bool = False, role: str = "dispatcher"
    ) -> Bit:
        """True in the scan that accepts the command. A refusal is explained from `allowed`."""
        check_new("command", words, self._commands)
        number = len(self._commands) + 1
        if number > MAX_COMMANDS:
            raise CircuitError(f"more than {MAX_COMMANDS} commands")
        self._commands[words] = Command(words, number, allowed.index, counted, urgent, role)
        self._accepted.append(self._command.equals(number) & allowed)
        return self._accepted[-1]

    @property
    def commands(self) -> Mapping[tuple[str, ...], Command]:
        return self._commands

    def given(self, *words: str) -> Bit:
        """True in the scan that consumes the command, whether it is accepted or not."""
        return self._command.equals(self._find_command(words).number)

    def request(self, *words: str, when: Bit) -> Bit:
        """Let the logic give itself a command, in the next scan that has no other. True when it is queued."""
        if self._find_command(words).counted:
            raise CircuitError(f"{' '.join(words)} is counted, so it must be recorded before it is given")
        queued = when & ~self._queue_busy
        self._queue_busy |= when
        self._requests.append((queued, words))
        return queued

    def _answer(self) -> Bit:
        """The command from outside is accepted."""
        return ~self._given.equals(0) & self.any(self._accepted)

    def _find_command(self, words: tuple[str, ...]) -> Command:
        if words not in self._commands:
            raise CircuitError(f"there is no command {' '.join(words)}")
        return self._commands[words]

    # Claims and explanations

    def prove(self, kind: str, text: str, holds: Bit) -> None:
        """A safety property. `kind` groups it with its like; `text` states it in the user's words."""
        self._claims.append(Claim(kind, text, holds.index, is_lemma=False))
        self._plain_properties.append(holds.index)

    def lemma(self, text: str, holds: Bit, *, exact: bool = False) -> None:
        """An invariant that makes properties inductive. It is proved like them, never assumed.

        With `exact` its numbers are taken to the bit at once, so keep what it depends on small.
        """
        if holds.index != self.true.index:
            self._claims.append(Claim("lemma", text, holds.index, is_lemma=True, is_exact=exact))

    def hint(self, holds: Bit, *, after: Bit | None = None) -> None:
        """A stepping stone to the next claim, for speed alone. It need not be true.

        In a large program the prover tries it just before that claim, and uses it from then on if it held.
        With `after` it is meant only for a scan that follows one in which that bit was true.
        """
        if holds.index != self.true.index:
            self._hints[len(self._claims)].append(Hint(holds.index, None if after is None else after.index))

    def summed_up(self, wires: Iterable[Bit]) -> None:
        """For speed alone: the lemmas say all that the next scan needs to know of these wires.

        In a large program the prover first tries without the gates behind them. It need not be true.
        """
        nodes = self._gates.nodes
        self._summed_up.update(wire.index for wire in wires if nodes[wire.index].op in (Op.AND, Op.OR))

    @contextmanager
    def numbers_tied(self) -> Iterator[None]:
        """For speed alone: exact lemmas say all that the claims made meanwhile need to know of numbers.

        So if one of these claims stays open, the prover does not try it again with its numbers to the bit.
        """
        first = len(self._claims)
        yield
        self._tied.update(range(first, len(self._claims)))

    def no_younger(self, older: Bit, younger: Bit) -> Bit:
        """For lemmas: up to the scan before, timer `older` has run for all of `younger`'s present run.

        The prover then knows that `older` is done whenever `younger` is. That needs `older` to have the
        shorter preset or the same, and without that the result is false.
        """
        restarted = self._observer.restarted if self._observer else self.false
        return self._state.no_younger(older, younger, restarted)

    def cell(self, name: str) -> Bit:
        """For lemmas: a latch as the scan before left it, or a timer's wire."""
        return Bit(self._gates, self._state.find(name, is_bit=True))

    def has_cell(self, name: str) -> bool:
        return name in self._state.wires

    def cell_number(self, name: str) -> Num:
        """For lemmas: a register as the scan before left it."""
        return Num(self._gates, self._state.find(name, is_bit=False))

    def observer(self) -> Observer:
        """The terminals, and nothing else of the logic. Ask for it once the logic is complete.

        From then on the proof starts at rest, and takes restarts as steps.
        """
        if self._observer is None:
            requested = {self._commands[words].number for _, words in self._requests}
            terminals = Terminals(
                inputs={name: (r.value, r.valid) for name, r in self._readings.items()},
                outputs={name: o.node for name, o in self._outputs.items() if o.is_field or _is_alarm(name)},
                vital_inputs=tuple(port.name for port in self._inputs if port.vital),
                commands=dict(self._commands),
                requested=frozenset(requested),
                given=self._given,
                consumed=self._command,
                answer=self._answer(),
                elapsed_ms=self.elapsed_ms,
            )
            self._observer = Observer(self._gates, self._state, terminals, self._claims.append)
            known = self.any(self._queued.equals(number) for number in (0, *sorted(requested)))
            self.lemma("only a command that the logic can request is ever queued", known)
        return self._observer

    def topic(self, name: str, *wires: Bit, when: Bit | None = None) -> None:
        """Add wires to the answer that `why` gives for `name`: always, or only `when` a bit is true."""
        shown = wires if when is None else [when.aside().select(wire.select(1, 0), 2) for wire in wires]
        self._topics.setdefault(name, []).extend(wire.index for wire in shown)

    # Finishing

    def freeze(self) -> Program:
        """Finish the circuit. Call it once."""
        from_outside = ~self._given.equals(0)
        requests = [(queued, self._commands[words].number) for queued, words in self._requests]
        self._queued.becomes(self.first_of(requests, from_outside.select(self._queued, 0)))
        self.status(Program.ACCEPTED, self._answer())
        self._check_complete()
        self._bypass_the_queue()

        nodes = self._gates.nodes
        guesses = self._guess_timer_orders()
        cells = self._state.finished_cells()
        if self._observer:
            self._observer.check_separate(cells)
        roots = [port.node for port in self._outputs.values()]
        roots += [index for topic in self._topics.values() for index in topic]
        roots += [self._state.wires[cell.name] for cell in cells if cell.keep is not Keep.NEVER]
        running = {nodes[i].param for i in cone(nodes, roots, cells) if nodes[i].op in WITH_A_CELL}
        order = sorted(range(len(cells)), key=lambda slot: slot not in running)
        moved = {old: new for new, old in enumerate(order)}
        return Program(
            nodes=tuple(n._replace(param=moved[n.param]) if n.op in WITH_A_CELL else n for n in nodes),
            inputs=tuple(self._inputs),
            outputs=tuple(sorted(self._outputs.values(), key=lambda port: not port.is_field)),
            cells=tuple(cells[slot] for slot in order),
            state_size=len(running),
            commands=tuple(self._commands.values()),
            claims=tuple(self._claims),
            phrases=dict(self._gates.phrases),
            topics={name: tuple(topic) for name, topic in self._topics.items()},
            final=frozenset(self._gates.final),
            watching=self._watching(moved, guesses),
            stand_ins=dict(self._gates.stand_ins),
        )

    def _bypass_the_queue(self) -> None:
        """A command that the logic never requests can only come from outside, so it is looked for there.

        The observer does the same. So the prover sees one gate for both, and need not show each pair equal.
        """
        nodes, requested = self._gates.nodes, {words for _, words in self._requests}
        for words in self._commands.keys() - requested:
            node = nodes[index := self.given(*words).index]
            nodes[index] = node._replace(args=(self._given.index, node.args[1]))

    def _watching(self, moved: Mapping[int, int], guesses: tuple[int, ...]) -> Watching:
        orders = (order._replace(broken_before=moved[order.broken_before]) for order in self._state.orders)
        hints = (
            (claim.node, hint) for n, claim in enumerate(self._claims) for hint in self._hints.get(n, ())
        )
        untied = {claim.node for n, claim in enumerate(self._claims) if n not in self._tied}
        watching = Watching(
            orders=tuple(orders),
            guesses=guesses,
            hints=tuple(hints),
            summed_up=frozenset(self._summed_up),
            tied=frozenset(claim.node for claim in self._claims if claim.node not in untied),
        )
        if observer := self._observer:
            return replace(
                watching,
                restart_cell=moved[observer.restart_slot],
                taps=frozenset(observer.taps),
                assumptions=tuple(observer.assumptions),
            )
        return watching

    def _guess_timer_orders(self) -> tuple[int, ...]:
        """A property with timers of its own may need no lemma: its timers are tried against the others."""
        nodes, cells = self._gates.nodes, self._state.finished_cells()
        properties = self._plain_properties + (self._observer.open_to_guesses if self._observer else [])
        running = cone(nodes, [port.node for port in self._outputs.values()], cells) if properties else set()
        pairs: dict[tuple[int, int], None] = {}
        has_own_timer: list[bool] = []
        for index, node in enumerate(nodes if properties else ()):
            is_own = node.op is Op.TIMER and index not in running
            has_own_timer.append(is_own or any(map(has_own_timer.__getitem__, node.args)))
        for claim in filter(has_own_timer.__getitem__, properties):
            timers = sorted((i for i in cone(nodes, [claim]) if nodes[i].op is Op.TIMER), reverse=True)
            own = [timer for timer in timers if timer not in running]
            nearest = [(a, b) for b in timers for a in own if a != b][:MAX_GUESSED_PAIRS]
            pairs |= dict.fromkeys([*nearest, *((b, a) for a, b in nearest)])
        guesses = (self.no_younger(Bit(self._gates, a), Bit(self._gates, b)).index for a, b in pairs)
        return tuple(guess for guess in guesses if guess != self.false.index)

    def _check_complete(self) -> None:
        for port in self._inputs:
            if port.echo_of and not (port.echo_of in self._outputs and port.sampled_with in self._readings):
                raise CircuitError(
                    f"echo {port.name} needs output {port.echo_of} and input {port.sampled_with}"
                )


def _is_alarm(name: str) -> bool:
    return name.startswith("alarm.")
