"""Channel A's code generator: LLVM IR with no branches, so every scan does the same work.

All data lies in one block of 32-bit words. Bits are i32 and numbers i64. The nodes are cut into short
functions, because compile time grows faster than a function's length; a value that a later function needs
is left in a scratch word. Only indices and constants reach the text.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from runtime.circuit import STALE, Node, Op, Program

NODES_PER_FUNCTION = 400
FUNCTIONS_PER_MODULE = 10
PARAMETERS = "(ptr %m, i64 %elapsed, i64 %command)"
FREE = (Op.CONST, Op.STATE, Op.ELAPSED, Op.COMMAND)  # any function can have these for the asking
SIMPLE = {Op.AND: "and i32", Op.OR: "or i32", Op.ADD: "add i64", Op.SUB: "sub i64", Op.MUL: "mul i64"}


@dataclass(frozen=True)
class Memory:
    """Where each image lies, in words. Scratch words follow the images."""

    inputs: slice
    state: slice
    next: slice
    outputs: slice
    size: int


class Writer:
    """Writes modules, of which the last defines the function `step`, which takes PARAMETERS."""

    def __init__(self, program: Program) -> None:
        self._program, self._nodes = program, program.nodes
        self._state = len(program.inputs)
        self._next = self._state + program.state_size
        self._outputs = self._next + program.state_size
        self._size = self._outputs + len(program.outputs)
        self._sinks: dict[int, list[int]] = defaultdict(list)  # node: the words of the images that get it
        for slot, cell in enumerate(program.cells[: program.state_size]):
            if not cell.is_timer:
                self._sinks[cell.next].append(self._next + slot)
        for slot, port in enumerate(program.outputs):
            self._sinks[port.node].append(self._outputs + slot)
        self._scratch: dict[int, int] = {}  # node: its word
        self._lines: list[str] = []
        self._names: dict[int, str] = {}  # node: its operand, if the function being written computes it
        order = [i for i in program.running_nodes() if self._nodes[i].op not in FREE or i in self._sinks]
        self._parts = [order[at : at + NODES_PER_FUNCTION] for at in range(0, len(order), NODES_PER_FUNCTION)]
        self.module_count = math.ceil(len(self._parts) / FUNCTIONS_PER_MODULE) + 1

    def memory(self) -> Memory:
        """What `step` works on. Its size is known once all the modules are written."""
        ends = [0, self._state, self._next, self._outputs, self._outputs + len(self._program.outputs)]
        inputs, state, following, outputs = map(slice, ends, ends[1:])
        return Memory(inputs, state, following, outputs, self._size)

    def modules(self) -> Iterator[str]:
        parts = self._parts
        last_reader = {arg: n for n, part in enumerate(parts) for i in part for arg in self._nodes[i].args}
        for first in range(0, len(parts), FUNCTIONS_PER_MODULE):
            self._lines = []
            for n, part in enumerate(parts[first : first + FUNCTIONS_PER_MODULE], first):
                self._names = {}
                self._lines.append(f"define void @part{n}{PARAMETERS} nounwind {{")
                for index in part:
                    self._write_node(index, read_later=last_reader.get(index, n) > n)
                self._lines.append("ret void\n}")
            yield "\n".join(self._lines)
        declared = [f"declare void @part{n}{PARAMETERS}" for n in range(len(parts))]
        calls = [f"call void @part{n}{PARAMETERS}" for n in range(len(parts))]
        yield "\n".join([*declared, f"define void @step{PARAMETERS} nounwind {{", *calls, "ret void\n}"])

    def _write_node(self, index: int, read_later: bool) -> None:
        node = self._nodes[index]
        if node.op not in FREE:
            self._names[index] = self._compute(node, [self._operand(arg) for arg in node.args])
        value = self._operand(index)
        for word in self._sinks.get(index, ()):
            self._store("i32", value if node.is_bit else self._emit(f"trunc i64 {value} to i32"), word)
        if read_later and node.op not in FREE:
            self._scratch[index] = self._size
            self._store("i32" if node.is_bit else "i64", value, self._size)
            self._size += 1 if node.is_bit else 2

    def _operand(self, index: int) -> str:
        """What lies in memory is loaded for each reader. Kept, it would only be spilled and loaded again."""
        return self._names.get(index) or self._fetch(index, self._nodes[index])

    def _fetch(self, index: int, node: Node) -> str:
        match node.op:
            case Op.CONST:
                return str(node.param)
            case Op.ELAPSED:
                return "%elapsed"
            case Op.COMMAND:
                return "%command"
            case Op.STATE:
                value = self._load("i32", self._state + node.param)
                return value if node.is_bit else self._widen(value)
        return self._load("i32" if node.is_bit else "i64", self._scratch[index])

    def _compute(self, node: Node, args: list[str]) -> str:
        if node.op in SIMPLE:
            result = args[0]
            for arg in args[1:]:
                result = self._emit(f"{SIMPLE[node.op]} {result}, {arg}")
            return result
        match node.op:
            case Op.NOT:
                return self._emit(f"xor i32 {args[0]}, 1")
            case Op.READ:
                return self._read(node.param)
            case Op.VALID:
                return self._test(f"ne i32 {self._load('i32', node.param)}, {STALE}")
            case Op.EQ:
                return self._test(f"eq i64 {args[0]}, {args[1]}")
            case Op.LT:
                return self._test(f"slt i64 {args[0]}, {args[1]}")
            case Op.SELECT:
                return self._choose(f"ne i32 {args[0]}, 0", args[1], args[2])
            case Op.TIMER:
                return self._timer(node.param, args[0])
        return self._divide(node, args[0], args[1])

    def _read(self, slot: int) -> str:
        port, raw = self._program.inputs[slot], self._load("i32", slot)
        if port.is_bit:
            # STALE is the sign bit alone, so shifting that out leaves zero for just 0 and STALE.
            return self._test(f"ne i32 {raw if port.safe else self._emit(f'shl i32 {raw}, 1')}, 0")
        value = self._widen(raw)
        value = self._choose(f"slt i64 {value}, {port.lo}", port.lo, value)
        value = self._choose(f"sgt i64 {value}, {port.hi}", port.hi, value)
        return value if port.safe == port.lo else self._choose(f"eq i32 {raw}, {STALE}", port.safe, value)

    def _timer(self, slot: int, running: str) -> str:
        end = self._program.cells[slot].hi
        before = self._widen(self._load("i32", self._state + slot))
        count = self._emit(f"add i64 {before}, %elapsed")
        count = self._choose(f"sgt i64 {count}, {end}", end, count)
        count = self._choose(f"eq i64 {before}, 0", 1, count)
        count = self._emit(f"mul i32 {self._emit(f'trunc i64 {count} to i32')}, {running}")
        self._store("i32", count, self._next + slot)
        return self._test(f"eq i32 {count}, {end}")

    def _divide(self, node: Node, a: str, b: str) -> str:
        """The machine rounds towards zero and traps on a zero divisor; `Op` does neither."""
        dividend, divisor = (self._nodes[arg] for arg in node.args)
        if dividend.lo >= 0 and divisor.lo > 0:
            return self._emit(f"{'udiv' if node.op is Op.DIV else 'urem'} i64 {a}, {b}")
        by = self._choose(f"eq i64 {b}, 0", 1, b)
        rest = self._emit(f"srem i64 {a}, {by}")
        signs_differ = self._choose(f"slt i64 {self._emit(f'xor i64 {rest}, {by}')}, 0", 1, 0)
        step_down = self._choose(f"ne i64 {rest}, 0", signs_differ, 0)
        if node.op is Op.MOD:
            return self._emit(f"add i64 {rest}, {self._emit(f'mul i64 {step_down}, {by}')}")
        quotient = self._emit(f"sub i64 {self._emit(f'sdiv i64 {a}, {by}')}, {step_down}")
        return self._choose(f"eq i64 {b}, 0", 0, quotient)

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _test(self, comparison: str) -> str:
        return self._emit(f"zext i1 {self._emit(f'icmp {comparison}')} to i32")

    def _choose(self, comparison: str, then: str | int, otherwise: str | int) -> str:
        return self._emit(f"select i1 {self._emit(f'icmp {comparison}')}, i64 {then}, i64 {otherwise}")

    def _widen(self, value: str) -> str:
        return self._emit(f"sext i32 {value} to i64")

    def _load(self, kind: str, word: int) -> str:
        return self._emit(f"load {kind}, ptr {self._address(word)}, align 4")

    def _store(self, kind: str, value: str, word: int) -> None:
        self._lines.append(f"store {kind} {value}, ptr {self._address(word)}, align 4")

    def _address(self, word: int) -> str:
        return self._emit(f"getelementptr i32, ptr %m, i64 {word}")
