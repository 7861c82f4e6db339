"""A large set of clauses in little memory, and how it is made smaller."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import pysolvers  # type: ignore[import-not-found]
from pysat.solvers import Cadical153

from runtime.prover.gates import interruptible

ONLY_ELIMINATION = dict.fromkeys(
    ("decompose", "probe", "probehbr", "subsume", "ternary", "transred", "vivify"), False
)

Clause = Sequence[int]


class Formula:
    def __init__(self, clauses: Iterable[Clause], kept: Iterable[int]) -> None:
        """`kept` are the literals that will be asked about, or required later."""
        self.kept = array("i", kept)
        self._literals, self._ends = literals, ends = array("i"), array("i", [0])
        for clause in clauses:
            literals.extend(clause)
            ends.append(len(literals))

    def __iter__(self) -> Iterator[Clause]:
        return (self._literals[start:end] for start, end in pairwise(self._ends))

    def variables(self) -> list[int]:
        return sorted(set(map(abs, chain(self.kept, self._literals))))

    def simplified(self) -> "Formula":
        """With most variables eliminated. Its clauses follow from these, so what they rule out cannot be."""
        with Cadical153() as simplifier, interruptible():
            add, solver = pysolvers.cadical153_add_cl, simplifier.cadical
            for clause in self:
                add(solver, clause)
            _, left = simplifier.process(freeze=sorted(set(map(abs, self.kept))), **ONLY_ELIMINATION)
        return Formula(left, self.kept)
