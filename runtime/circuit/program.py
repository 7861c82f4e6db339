"""A finished circuit as plain data. `Op` defines what every engine must compute.

Images are flat arrays of 32-bit integers, `array("i")`, one slot for each input, output or state cell.
"""

import hashlib
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from functools import cached_property
from typing import NamedTuple

STALE = -(2**31)
"""In an input slot: there is no trustworthy reading."""

MAX_ELAPSED_MS = 2**17 - 1
"""The longest step. The proof covers every elapsed time from 0 to this."""

MONTH = "controller.clock.month"
DAY = "controller.clock.day"
"""The two inputs that the controller fills from its wall clock: 1 to 12, and 1 to 31."""


class Op(IntEnum):
    """Bits are 0 or 1. No value leaves its node's range, and every range fits in 63 bits."""

    CONST = 0  # param
    READ = 1  # input `param`: its safe value if STALE; else nonzero for a bit, clamped to range for a number
    VALID = 2  # input `param` is not STALE
    ELAPSED = 3  # milliseconds since the scan before, clamped to 0..MAX_ELAPSED_MS
    COMMAND = 4  # the number of this scan's command; 0 for none, and for any number not in the program
    STATE = 5  # cell `param`, as the scan before left it
    TIMER = 6  # cell `param` becomes: 0 if not args[0]; 1 if it was 0; else min(cell + elapsed, cell.hi).
    #            The node is true when the new value is cell.hi, which is the preset + 1.
    NOT = 7
    AND = 8  # two or more arguments
    OR = 9
    EQ = 10
    LT = 11
    ADD = 12
    SUB = 13
    MUL = 14
    DIV = 15  # rounds down; x // 0 is 0
    MOD = 16  # has the divisor's sign; x % 0 is 0
    SELECT = 17  # args[1] if args[0] else args[2]


# For loops over a whole circuit. Python 3.11 takes ten times as long to look up `Op.AND`.
CONST, STATE, NOT, AND, OR = Op.CONST, Op.STATE, Op.NOT, Op.AND, Op.OR
WITH_A_CELL = frozenset((Op.STATE, Op.TIMER))


class Node(NamedTuple):
    """Arguments are indices of earlier nodes. Nodes 0 and 1 are the constants false and true."""

    op: Op
    args: tuple[int, ...]
    param: int
    lo: int
    hi: int
    is_bit: bool


class Keep(Enum):
    """When a cell's saved value is trusted at start-up."""

    NEVER = "never"
    CLEAN_STOP = "clean_stop"  # it follows the traffic, so a crash may have left it out of date
    ALWAYS = "always"


class Restart(IntEnum):
    """What may have happened to the controller just before a scan."""

    NONE = 0
    CLEAN = 1
    CRASH = 2
    STATE_LOST = 3


_LOST_AT = {Keep.NEVER: Restart.CLEAN, Keep.CLEAN_STOP: Restart.CRASH, Keep.ALWAYS: Restart.STATE_LOST}


@dataclass(frozen=True)
class Cell:
    """One word of state. `init` is its value when nothing saved is trusted: the most restrictive one."""

    name: str
    lo: int
    hi: int
    is_bit: bool
    init: int
    next: int  # node; for a timer, its TIMER node
    is_timer: bool = False
    keep: Keep = Keep.NEVER
    rest: int = 0  # its value after a clean stop with nothing going on
    outlives_restarts: bool = field(default=False, repr=False)  # only an observer's cell can

    @property
    def lost_at(self) -> Restart | None:
        """The mildest restart that puts it back to `init`. Every worse one does too."""
        return None if self.outlives_restarts else _LOST_AT[self.keep]


@dataclass(frozen=True)
class Input:
    """A field input, or an echo: what output `echo_of` was on the wire when `sampled_with` was read.

    An echo is STALE unless the output had stood at that value long enough for the reading to settle.
    """

    name: str
    lo: int
    hi: int
    is_bit: bool
    safe: int
    vital: bool = True
    unit: str = ""
    echo_of: str | None = None
    sampled_with: str | None = None

    @property
    def is_wired(self) -> bool:
        """It needs a place in the I/O map."""
        return self.echo_of is None and self.name not in (MONTH, DAY)


@dataclass(frozen=True)
class Output:
    """A field output, whose safe value is 0, or a status for people. `states` names a status's values."""

    name: str
    node: int
    is_field: bool
    vital: bool = False
    unit: str = ""
    states: tuple[str, ...] = ()


@dataclass(frozen=True)
class Command:
    """Carried out in the scan that consumes it if node `allowed` is true, and refused otherwise."""

    words: tuple[str, ...]  # the verb, then the elements: ("RV", "J13")
    number: int
    allowed: int
    counted: bool = False  # recorded, with a reason, before it takes effect
    urgent: bool = False  # only ever restricts: never rate-limited, and first in any queue
    role: str = "dispatcher"

    def __str__(self) -> str:
        return " ".join(self.words)


@dataclass(frozen=True)
class Claim:
    """A node that must be true in every scan. A lemma only helps the others; all are proved."""

    kind: str
    text: str
    node: int
    is_lemma: bool
    is_exact: bool = field(default=False, repr=False)  # a hint: it needs its numbers to the bit


class TimerOrder(NamedTuple):
    """Node `holds` says that timer `older` has run for all of timer `younger`'s present run.

    `older` has the shorter preset, or the same. So while that holds, it is done whenever `younger` is.
    """

    older: int  # TIMER nodes
    younger: int
    holds: int
    broken_before: int  # the slot of the latch that remembers the opposite of `holds`


class Hint(NamedTuple):
    """Something that may follow from the claims before it, and speed up those after. Both are nodes."""

    holds: int
    after: int | None  # it is meant only for when this was true in the scan before


@dataclass(frozen=True)
class Watching:
    """What a program has for its proof alone, beside its claims."""

    restart_cell: int | None = None  # holds a `Restart`; with no observer there is none
    taps: frozenset[int] = frozenset()  # each copies a terminal, its last argument, for the observer
    orders: tuple[TimerOrder, ...] = ()
    guesses: tuple[int, ...] = ()  # nodes that the prover may try as lemmas. They need not hold.
    assumptions: tuple[str, ...] = ()  # what the claims take for granted of the world, in words
    hints: tuple[tuple[int, Hint], ...] = ()  # each with the node of the claim that it leads up to
    summed_up: frozenset[int] = frozenset()  # nodes of which the lemmas say all that the next scan needs
    tied: frozenset[int] = frozenset()  # claims to which exact lemmas give all that they need of numbers


@dataclass(frozen=True, eq=False)
class Program:
    nodes: tuple[Node, ...]
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]  # field outputs, then statuses; the last is ACCEPTED
    cells: tuple[Cell, ...]  # those that run, then those that only claims read
    state_size: int  # how many cells run
    commands: tuple[Command, ...]  # commands[n - 1].number == n
    claims: tuple[Claim, ...]
    phrases: Mapping[int, tuple[str, str]]  # node: what to say when it is (false, true)
    topics: Mapping[str, tuple[int, ...]]  # what `why` can be asked about, and the nodes that answer
    final: frozenset[tuple[int, int]] = frozenset()  # (node, value): `why` looks no further behind it
    watching: Watching = Watching()
    stand_ins: Mapping[int, Sequence[int]] = field(default_factory=dict)  # see `Bit.told_by`

    ACCEPTED = "controller.command.accepted"

    @cached_property
    def input_slots(self) -> dict[str, int]:
        return {port.name: slot for slot, port in enumerate(self.inputs)}

    @cached_property
    def output_slots(self) -> dict[str, int]:
        return {port.name: slot for slot, port in enumerate(self.outputs)}

    @cached_property
    def cell_slots(self) -> dict[str, int]:
        return {cell.name: slot for slot, cell in enumerate(self.cells[: self.state_size])}

    @cached_property
    def commands_by_words(self) -> dict[tuple[str, ...], Command]:
        return {command.words: command for command in self.commands}

    @cached_property
    def field_outputs(self) -> tuple[Output, ...]:
        return tuple(port for port in self.outputs if port.is_field)

    @cached_property
    def digest(self) -> str:
        """Identifies the logic and its claims."""
        content = (self.nodes, self.inputs, self.outputs, self.cells, self.commands, self.claims)
        text = repr(content)
        if self.watching != Watching():
            lasting = [cell.outlives_restarts for cell in self.cells]
            text += repr((self.watching.restart_cell, self.watching.orders, lasting))
        return hashlib.sha256(text.encode()).hexdigest()

    def stale_inputs(self) -> "array[int]":
        return array("i", [STALE]) * len(self.inputs)

    def cold_state(self) -> "array[int]":
        """The most restrictive start."""
        return array("i", (cell.init for cell in self.cells[: self.state_size]))

    def rest_state(self) -> "array[int]":
        """The start after a clean stop with nothing going on."""
        return array("i", (cell.rest for cell in self.cells[: self.state_size]))

    def restarted(self, state: Sequence[int], restart: Restart) -> "array[int]":
        """The state that a scan finds after a restart. It may include the cells that only claims read."""
        after = array("i", state)
        for slot, cell in enumerate(self.cells[: len(state)] if restart else ()):
            if slot == self.watching.restart_cell:
                after[slot] = restart
            elif cell.lost_at and restart >= cell.lost_at:
                after[slot] = cell.init
        return after

    def running_nodes(self) -> list[int]:
        """The nodes that a scan must compute, in order."""
        roots = [port.node for port in self.outputs] + [cell.next for cell in self.cells[: self.state_size]]
        return sorted(cone(self.nodes, roots))


def cone(
    nodes: "tuple[Node, ...] | list[Node]", roots: Iterable[int], cells: Iterable[Cell] = ()
) -> set[int]:
    """The nodes that `roots` depend on within one scan; given `cells`, over any number of scans."""
    nexts = [cell.next for cell in cells]
    found: set[int] = set()
    pending = list(roots)
    while pending:
        index = pending.pop()
        if index not in found:
            found.add(index)
            node = nodes[index]
            pending.extend(node.args)
            if nexts and node.op is STATE:
                pending.append(nexts[node.param])
    return found
