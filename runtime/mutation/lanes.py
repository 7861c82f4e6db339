"""Hundreds of copies of one clocked Boolean circuit, run side by side: each copy is one bit of every value.

Every gate is an AND of two literals. A scan computes only the gates whose arguments have changed, in a short
loop of machine code that is the same for every circuit.
"""

import ctypes
from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain

from runtime.mutation.kernel import FIRST_LANE, WORD_BITS, Kernel
from runtime.prover.gates import FALSE, TRUE, Gates

CACHE_LINE = 64


class Netlist(Gates):
    """The circuit under construction. A variable from `free` is an input."""

    def __init__(self) -> None:
        super().__init__()
        self.gates: dict[int, tuple[int, int | None]] = {}  # None: the first literal as lane 0 has it
        self.nexts: dict[int, int] = {}  # by register
        self.inputs: list[int] = [TRUE]
        self._spread = {TRUE: TRUE, FALSE: FALSE}

    def input(self) -> int:
        self.inputs.append(variable := self.free())
        return variable

    def register(self) -> int:
        """It keeps its value until it is given an entry in `nexts`."""
        variable = self.free()
        self.nexts[variable] = variable
        return variable

    def in_first_lane(self, literal: int) -> int:
        """Every lane gets the value that the literal has in lane 0."""
        if literal not in self._spread:
            self._spread[literal] = self._gate(literal, None)
        return self._spread[literal]

    def _define(self, literals: tuple[int, ...]) -> int:
        if len(literals) == 2:
            return self._gate(*literals)
        ordered, half = sorted(literals, key=abs), len(literals) // 2
        return self._gate(self.all(ordered[:half]), self.all(ordered[half:]))

    def _gate(self, a: int, b: int | None) -> int:
        self.gates[variable := self.free()] = (a, b)
        return variable

    def needed_for(self, literals: Iterable[int]) -> set[int]:
        found: set[int] = set()
        pending = list(literals)
        while pending:
            if (variable := abs(pending.pop())) not in found:
                found.add(variable)
                pending += filter(None, self.gates.get(variable) or [self.nexts.get(variable)])
        return found


class Lanes:
    """A netlist that runs. A value is an integer with a bit for each lane.

    The gates lie in the order of computing: registers, logic, the registers' next values, and inputs. A
    register is a gate that reads its next value, which comes later and so is that of the scan before.
    """

    def __init__(self, netlist: Netlist, watched: Iterable[int], lanes: int) -> None:
        """Only the `watched` literals can be read."""
        words = -(-lanes // WORD_BITS)
        self.every_lane, self._bytes = (1 << words * WORD_BITS) - 1, words * WORD_BITS // 8
        gates = self._lay_out(netlist, netlist.needed_for(watched))
        readers: list[list[int]] = [[] for _ in gates]
        for place, arguments in enumerate(gates):
            for read in {argument >> 1 for argument in arguments if argument != FIRST_LANE} - {place}:
                readers[read].append(place)

        memory = ctypes.create_string_buffer(len(gates) * self._bytes + CACHE_LINE)
        start = -ctypes.addressof(memory) % CACHE_LINE
        self._values = memoryview(memory).cast("B")[start : start + len(gates) * self._bytes]
        self._kernel = Kernel(
            words,
            values=ctypes.addressof(memory) + start,
            arguments=array("i", chain.from_iterable(gates)),
            readers=array("i", chain.from_iterable(readers)),
            first_reader=array("i", accumulate(map(len, readers), initial=0)),
        )
        self.scan = self._kernel.settle
        self.put(TRUE, self.packed([self.every_lane]))

    def packed(self, values: Iterable[int]) -> bytes:
        return b"".join(value.to_bytes(self._bytes, "little") for value in values)

    def put(self, first_input: int, packed: bytes) -> None:
        """Set that input, and those that were made straight after it."""
        self._kernel.load(self._places[first_input], len(packed) // self._bytes, packed)

    def read(self, literal: int) -> int:
        """As the last scan computed it."""
        at = self._places[abs(literal)] * self._bytes
        value = int.from_bytes(self._values[at : at + self._bytes], "little")
        return value if literal > 0 else value ^ self.every_lane

    def save(self) -> bytes:
        """The registers and the inputs."""
        return bytes(self._values[self._first_next * self._bytes :])

    def restore(self, saved: bytes) -> None:
        self._kernel.load(self._first_next, len(saved) // self._bytes, saved)

    def _lay_out(self, netlist: Netlist, needed: set[int]) -> Sequence[tuple[int, int]]:
        """Each gate's two arguments: twice the place of what it reads, and one more to invert that."""
        registers = [variable for variable in netlist.nexts if variable in needed]
        logic = [variable for variable in netlist.gates if variable in needed]
        first_logic = (
            -(-len(registers) // WORD_BITS) * WORD_BITS
        )  # the kernel takes a word of gates at a time
        first_next = self._first_next = first_logic + len(logic)
        places = self._places = {
            variable: place
            for first, variables in [
                (0, registers),
                (first_logic, logic),
                (first_next + len(registers), netlist.inputs),
            ]
            for place, variable in enumerate(variables, first)
        }

        def argument(literal: int | None) -> int:
            return FIRST_LANE if literal is None else places[abs(literal)] * 2 + (literal < 0)

        def copy_of(literal: int) -> tuple[int, int]:
            return argument(literal), argument(literal)

        return [
            *((2 * place, 2 * place) for place in range(first_next, first_next + len(registers))),
            *(copy_of(TRUE) for _ in range(len(registers), first_logic)),
            *((argument(a), argument(b)) for a, b in map(netlist.gates.__getitem__, logic)),
            *(copy_of(netlist.nexts[register]) for register in registers),
            *map(copy_of, netlist.inputs),
        ]
