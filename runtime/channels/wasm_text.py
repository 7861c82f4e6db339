"""Channel B's code generator: WebAssembly text, for a stack machine.

A node with one reader is written into that reader's expression. A node with several is a statement that
leaves its value in memory: four bytes for a bit, which is 0 or 1, and eight for a number. Division is a call
to the routines below. Only indices and constants reach the text.

Every address is a constant and no divisor is zero, so the code cannot trap.
"""

from collections import Counter
from typing import NamedTuple

from runtime.circuit import STALE, Input, Node, Op, Program

PAGE_BYTES = 65536
FUNCTION_CHARACTERS = 16_000  # Cranelift's time grows faster than a function's length
EXPRESSION_CHARACTERS = 1_000
ELAPSED_AT, COMMAND_AT, IMAGES_AT = 0, 4, 8
LEAVES = (Op.CONST, Op.STATE, Op.ELAPSED, Op.COMMAND)
INSTRUCTIONS = {
    Op.NOT: "i32.const 1 i32.xor",
    Op.AND: "i32.and",
    Op.OR: "i32.or",
    Op.EQ: "i64.eq",
    Op.LT: "i64.lt_s",
    Op.ADD: "i64.add",
    Op.SUB: "i64.sub",
    Op.MUL: "i64.mul",
    Op.DIV: "call $divide",
    Op.MOD: "call $remainder",
}
LOCALS = "(local $raw i32) (local $count i32)"
ROUTINES = """
(func $remainder (param $a i64) (param $b i64) (result i64) (local $rest i64)
  (if (i64.eqz (local.get $b)) (then (return (i64.const 0))))
  (local.set $rest (i64.rem_s (local.get $a) (local.get $b)))
  (if (select (i64.lt_s (local.get $rest) (i64.const 0)) (i64.gt_s (local.get $rest) (i64.const 0))
              (i64.gt_s (local.get $b) (i64.const 0)))
    (then (return (i64.add (local.get $rest) (local.get $b)))))
  (local.get $rest))

(func $divide (param $a i64) (param $b i64) (result i64)
  (if (i64.eqz (local.get $b)) (then (return (i64.const 0))))
  (i64.div_s (i64.sub (local.get $a) (call $remainder (local.get $a) (local.get $b))) (local.get $b)))
"""


class Addresses(NamedTuple):
    """Where each image starts, in bytes. Each ends where the next starts."""

    inputs: int
    outputs: int
    state: int
    new_state: int
    values: int


def addresses(program: Program) -> Addresses:
    outputs = IMAGES_AT + 4 * len(program.inputs)
    state = outputs + 4 * len(program.outputs)
    new_state = state + 4 * program.state_size
    return Addresses(IMAGES_AT, outputs, state, new_state, new_state + 4 * program.state_size)


def write_text(program: Program) -> str:
    """A module that exports `memory`, and `scan`, which fills the outputs and the new state."""
    return _Writer(program).text()


class _Writer:
    def __init__(self, program: Program) -> None:
        self._program, self._at = program, addresses(program)
        self._free = self._at.values
        self._expressions: dict[int, str] = {}  # node: the instructions that push its value
        self._functions: list[str] = [""]

    def text(self) -> str:
        self._write_statements()
        pages = self._free // PAGE_BYTES + 1
        functions = (f"(func $f{number} {LOCALS}\n{body})" for number, body in enumerate(self._functions))
        calls = " ".join(f"call $f{number}" for number in range(len(self._functions)))
        head = f'(module (memory (export "memory") {pages} {pages})'
        return "\n".join([head, ROUTINES, *functions, f'(func (export "scan") {calls}))'])

    def _write_statements(self) -> None:
        program, nodes = self._program, self._program.nodes
        results = [(self._at.outputs + 4 * slot, port.node) for slot, port in enumerate(program.outputs)]
        for slot, cell in enumerate(program.cells[: program.state_size]):
            if not cell.is_timer:
                results.append((self._at.new_state + 4 * slot, cell.next))
        order = program.running_nodes()
        readers = Counter(arg for index in order for arg in nodes[index].args)
        readers.update(index for _, index in results)
        for index in order:
            node = nodes[index]
            expression = self._express(node)
            is_cheap = node.op in LEAVES or (node.op is Op.NOT and expression.count(" ") <= 5)
            if not is_cheap and (readers[index] > 1 or len(expression) > EXPRESSION_CHARACTERS):
                expression = self._remember(expression, node.is_bit)
            self._expressions[index] = expression
        for address, index in results:
            store = "i32.store" if nodes[index].is_bit else "i64.store32"
            self._add(f"i32.const {address} {self._expressions[index]} {store}")

    def _add(self, statement: str) -> None:
        if len(self._functions[-1]) > FUNCTION_CHARACTERS:
            self._functions.append("")
        self._functions[-1] += statement + "\n"

    def _remember(self, expression: str, is_bit: bool) -> str:
        size, store, load = (4, "i32.store", "i32.load") if is_bit else (8, "i64.store", "i64.load")
        address = self._free + -self._free % size
        self._free = address + size
        self._add(f"i32.const {address} {expression} {store}")
        return f"i32.const {address} {load}"

    def _express(self, node: Node) -> str:
        if not node.args:
            return self._leaf(node)
        first, *others = (self._expressions[arg] for arg in node.args)
        if node.op is Op.TIMER:
            return self._timer(node.param, first)
        if node.op is Op.SELECT:
            return f"{others[0]} {others[1]} {first} select"
        instruction = INSTRUCTIONS[node.op]
        return f"{first} {' '.join(f'{other} {instruction}' for other in others) or instruction}"

    def _leaf(self, node: Node) -> str:
        match node.op:
            case Op.CONST:
                return f"{'i32' if node.is_bit else 'i64'}.const {node.param:d}"
            case Op.STATE:
                load = "i32.load" if node.is_bit else "i64.load32_s"
                return f"i32.const {self._at.state + 4 * node.param} {load}"
            case Op.ELAPSED:
                return f"i32.const {ELAPSED_AT} i64.load32_s"
            case Op.COMMAND:
                return f"i32.const {COMMAND_AT} i64.load32_s"
        port, address = self._program.inputs[node.param], f"i32.const {self._at.inputs + 4 * node.param}"
        if node.op is Op.VALID:
            return f"{address} i32.load i32.const {STALE} i32.ne"
        if not port.is_bit:
            return self._number(address, port)
        without_stale = "" if port.safe else f" i32.const {~STALE} i32.and"
        return f"{address} i32.load{without_stale} i32.const 0 i32.ne"

    def _number(self, address: str, port: Input) -> str:
        """`A B CONDITION select` gives A if the condition holds, and else B."""
        raw, lo, hi, safe = "local.get $raw", *(f"i32.const {x}" for x in (port.lo, port.hi, port.safe))
        at_most = f"{hi} {address} i32.load local.tee $raw {raw} {hi} i32.gt_s select"
        within = f"{lo} {at_most} {raw} {lo} i32.lt_s select"
        return f"{safe} {within} {raw} i32.const {STALE} i32.eq select i64.extend_i32_s"

    def _timer(self, slot: int, running: str) -> str:
        """Its count is 0 while it does not run, 1 in its first scan, and then grows up to its end."""
        before, after = (f"i32.const {image + 4 * slot}" for image in (self._at.state, self._at.new_state))
        end = f"i32.const {self._program.cells[slot].hi}"
        grown = f"{before} i32.load i32.const {ELAPSED_AT} i32.load i32.add local.tee $count"
        held = f"{grown} {end} local.get $count {end} i32.lt_s select"
        counted = f"{held} i32.const 1 {before} i32.load select"
        self._add(f"{after} {counted} i32.const 0 {running} select i32.store")
        return f"{after} i32.load {end} i32.eq"
