"""How the running nodes of a program are connected, from scan to scan too, and what each is called."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator

from runtime.circuit import Command, Keep, Node, Op, Program
from runtime.circuit.program import WITH_A_CELL
from runtime.mutation.mutants import Mutation

MOST_PARTS_NAMED = 3


class Wiring:
    def __init__(self, program: Program) -> None:
        self.program, nodes = program, program.nodes
        self.sources: dict[int, tuple[int, ...]] = {}
        self.readers: dict[int, list[int]] = defaultdict(list)
        self.commands: dict[int, Command] = {}  # by the node that is true when it is consumed
        for index in program.running_nodes():
            node = nodes[index]
            self.sources[index] = (program.cells[node.param].next,) if node.op is Op.STATE else node.args
            for source in self.sources[index]:
                self.readers[source].append(index)
            if number := self._command_number(node):
                self.commands[index] = program.commands[number - 1]
        self._names = {cell.next: f"the next {cell.name}" for cell in program.cells if not cell.is_timer}
        uses = Counter(command.allowed for command in program.commands)
        self._names |= {c.allowed: f"'{c} is allowed'" for c in program.commands if uses[c.allowed] == 1}
        self._names |= {port.node: port.name for port in reversed(program.outputs)}

    def in_words(self, mutation: Mutation) -> str:
        node = self.program.nodes[mutation.at]
        if changed := mutation.cell:
            cell = self.program.cells[node.param]
            if cell.is_timer:
                return (
                    f"timer {cell.name} takes {(changed.hi - 1) / 1000:g} s, not {(cell.hi - 1) / 1000:g} s"
                )
            if changed.keep != cell.keep:
                return f"{cell.name} is forgotten at a restart"
            when = "" if cell.keep is Keep.NEVER else " when its saved value is not trusted"
            return f"{cell.name} starts as {changed.init}{when}"
        args, own = mutation.node.args if mutation.node else (), self._name(mutation.at)
        place = "" if own else self._on_the_way_to(mutation.at)
        if mutation.kind == "tied wire":
            return f"{self._spelt_out(mutation.at)} is tied to {args[0]}{place}"
        dropped = next(arg for arg in node.args if arg not in args)
        gate = f"{own}, an {node.op.name}," if own else f"an {node.op.name}{place}"
        return f"{gate} loses its input {self._spelt_out(dropped)}"

    def _command_number(self, node: Node) -> int:
        """The constant that a node compares the scan's command with, and 0 for any other node."""
        nodes = self.program.nodes
        if node.op is not Op.EQ or nodes[node.args[1]].op is not Op.CONST:
            return 0
        sources = (node.args[0], *nodes[node.args[0]].args[1:])  # it may be a choice of given and queued
        return nodes[node.args[1]].param if any(nodes[n].op is Op.COMMAND for n in sources) else 0

    def _name(self, index: int) -> str | None:
        program, node = self.program, self.program.nodes[index]
        if node.op in WITH_A_CELL:
            return f"{'timer ' * (node.op is Op.TIMER)}{program.cells[node.param].name}"
        if node.op in (Op.READ, Op.VALID):
            return program.inputs[node.param].name + " is read" * (node.op is Op.VALID)
        if node.op is Op.CONST:
            return str(node.param)
        if index in self.commands:
            return f"command {self.commands[index]}"
        when_false, when_true = program.phrases.get(index, ("", ""))
        phrase = f"'{when_true}'" if when_true else f"not '{when_false}'" if when_false else None
        return self._names.get(index, phrase)

    def _spelt_out(self, index: int, depth: int = 2) -> str:
        node = self.program.nodes[index]
        if name := self._name(index):
            return name
        if node.op is Op.NOT:
            return f"not {self._spelt_out(node.args[0], depth)}".removeprefix("not not ")
        if not depth or node.op is Op.SELECT or not node.args:
            return "..."
        parts = [self._spelt_out(arg, depth - 1) for arg in dict.fromkeys(node.args)]
        parts[MOST_PARTS_NAMED:] = ["..."] * (len(parts) > MOST_PARTS_NAMED)
        sign = {Op.EQ: "=", Op.LT: "<", Op.ADD: "+", Op.SUB: "-"}.get(node.op, node.op.name.lower())
        return f"({f' {sign} '.join(parts)})"

    def _on_the_way_to(self, index: int) -> str:
        return next((f" on the way to {name}" for name in map(self._name, self._after(index)) if name), "")

    def _after(self, index: int) -> Iterator[int]:
        """The nodes that depend on it, nearest first."""
        seen, pending = {index}, deque([index])
        while pending:
            for reader in self.readers[pending.popleft()]:
                if reader not in seen:
                    seen.add(reader)
                    pending.append(reader)
                    yield reader
