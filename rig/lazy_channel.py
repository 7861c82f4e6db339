"""Channel A for simulations: the same code, of which a scan runs only the parts that can give something new.

A part is a function of the words that it reads. Its results, like the inputs, reach their words through
`put`, which flags a word's readers if its value has changed. A part that is not flagged would give what it
gave before, so leaving it out is exact. Timers that are merely counting are advanced in a loop of their own,
which flags a timer's part when the time is up. A controller never uses this channel, because its scans must
all take the same time.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import llvmlite.binding as llvm

from rig.lazy_ir import FLAGS_PER_WORD, Flags, Places, Tables, driver
from runtime.channels.channel import Progress, compiled_once
from runtime.channels.native import NativeChannel, NativeCode
from runtime.channels.native_ir import Memory, Writer
from runtime.circuit import MAX_ELAPSED_MS, Node, Op, Program

NODES_PER_PART = 64
WORDS = {"i32": 1, "i64": 2}


class _LazyWriter(Writer):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._parts = _cut(program, [index for part in self._parts for index in part])
        self._part_of = {index: n for n, part in enumerate(self._parts) for index in part}
        self._part = 0  # the one being written
        self._incoming = self._reserve(len(program.inputs))
        self.places = Places(
            elapsed=self._reserve(1),
            command=self._reserve(1),
            results=self._reserve(max(map(self._most_results, self._parts), default=0)),
            parts=self._reserve_flags(len(self._parts)),
            cells=self._reserve_flags(program.state_size),
            outputs=self._reserve_flags(1),
        )
        self._arguments = {Op.ELAPSED: self.places.elapsed, Op.COMMAND: self.places.command}
        self._raises: dict[int, set[int]] = defaultdict(set)  # word: the flags that a change raises
        self._results: list[list[int]] = [[] for _ in self._parts]
        for slot in range(program.state_size):
            self._raises[self._next + slot].add(self.places.cells.number(slot))
        for slot in range(len(program.outputs)):
            self._raises[self._outputs + slot].add(self.places.outputs.number(0))

    def _reserve(self, words: int) -> int:
        self._size += words
        return self._size - words

    def _reserve_flags(self, size: int) -> Flags:
        flags = Flags(self._size, size)
        self._reserve(flags.words)
        return flags

    def _most_results(self, part: list[int]) -> int:
        """In words. Beside its places in the images, a node may fill a timer's cell and a scratch value."""
        return sum(len(self._sinks.get(index, ())) + WORDS["i32"] + WORDS["i64"] for index in part)

    def memory(self) -> Memory:
        incoming = slice(self._incoming, self._incoming + len(self._program.inputs))
        return replace(super().memory(), inputs=incoming)

    def modules(self) -> Iterator[str]:
        for text in super().modules():
            yield self._driver() if "@step" in text else text

    def _write_node(self, index: int, read_later: bool) -> None:
        self._part = self._part_of[index]
        super()._write_node(index, read_later)

    def _fetch(self, index: int, node: Node) -> str:
        if node.op in self._arguments:
            return self._widen(self._load("i32", self._arguments[node.op]))
        return super()._fetch(index, node)

    def _load(self, kind: str, word: int) -> str:
        for read in range(word, word + WORDS[kind]):
            self._raises[read].add(self.places.parts.number(self._part))
        return super()._load(kind, word)

    def _store(self, kind: str, value: str, word: int) -> None:
        """A part only lists its results. A call of `put` for each would make its code half as long again."""
        results = self._results[self._part]
        super()._store(kind, value, self.places.results + len(results))
        results += range(word, word + WORDS[kind])

    def _driver(self) -> str:
        raises = [sorted(self._raises.get(word, ())) for word in range(self._size)]
        ends = [cell.hi if cell.is_timer else 0 for cell in self._program.cells[: self._program.state_size]]
        return driver(self.memory(), self.places, Tables(raises, self._results, ends))


def _cut(program: Program, order: list[int]) -> list[list[int]]:
    """The nodes that decode the command get parts of their own. Otherwise a command would flag most parts."""
    nodes, decoding = program.nodes, {Op.COMMAND, Op.CONST}
    comparisons = (index for index in order if nodes[index].op is Op.EQ)
    decoders = {index for index in comparisons if {nodes[arg].op for arg in nodes[index].args} == decoding}
    groups = (sorted(decoders), [index for index in order if index not in decoders])
    return [
        group[at : at + NODES_PER_PART] for group in groups for at in range(0, len(group), NODES_PER_PART)
    ]


@compiled_once
def compile_lazy(program: Program, progress: Progress) -> tuple[NativeCode, Places]:
    """The code, and where its flags lie."""
    writer, objects = _LazyWriter(program), list[bytes]()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    with (
        target.create_target_machine(opt=0, jit=True) as quick,
        target.create_target_machine(opt=2, jit=True) as careful,
    ):
        for text in writer.modules():
            with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
                objects.append((careful if "@step" in text else quick).emit_object(module))
    return NativeCode(tuple(objects), writer.memory()), writer.places


class LazyChannel(NativeChannel):
    def __init__(self, program: Program) -> None:
        code, self._places = compile_lazy(program)
        super().__init__(program, code)
        self._outputs = self._words[self._memory.outputs]
        self._outputs_changed = self._places.outputs.word

    def step(self, inputs: "array[int]", elapsed_ms: int, command: int = 0) -> "array[int]":
        """Until an output changes it returns the same array again, so the caller must not write to it."""
        self._inputs[:] = inputs
        if not 0 <= elapsed_ms <= MAX_ELAPSED_MS:
            elapsed_ms = 0 if elapsed_ms < 0 else MAX_ELAPSED_MS
        self._step(self._address, elapsed_ms, command if 0 <= command <= self._commands else 0)
        if self._words[self._outputs_changed]:
            self._words[self._outputs_changed] = 0
            self._outputs = self._words[self._memory.outputs]
        return self._outputs

    def load(self, state: Sequence[int]) -> None:
        """Every part runs in the next scan, and every timer is looked at."""
        super().load(state)
        self._next[:] = self._state
        for flags in (self._places.parts, self._places.cells):
            whole, rest = divmod(flags.size, FLAGS_PER_WORD)
            raised = array("i", [-1] * whole + [2**rest - 1] * bool(rest))
            memoryview(self._words)[flags.word : flags.word + flags.words] = raised
