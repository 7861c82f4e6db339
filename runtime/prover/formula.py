"""A large set of clauses in little memory, and how it is made smaller."""

import math
from array import array
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

import pysolvers  # type: ignore[import-not-found]
from pysat.solvers import Cadical153

from runtime.prover.gates import interruptible

BATCH = 2000  # clauses are stored so many at a time, which spares a Python step for each
ONLY_ELIMINATION = dict.fromkeys(
    ("decompose", "probe", "probehbr", "subsume", "ternary", "transred", "vivify"), False
)

Clause = Sequence[int]
AddClause = Callable[[object, Clause], object]  # as those of `pysolvers`


class Formula:
    def __init__(self, clauses: Iterable[Clause], kept: Iterable[int]) -> None:
        """`kept` are the literals that will be asked about, or required later."""
        self.kept = array("i", kept)
        self._literals, self._sizes = array("i"), array("i")
        left = iter(clauses)
        while some := list(islice(left, BATCH)):
            self._literals.fromlist(list(chain.from_iterable(some)))
            self._sizes.fromlist(list(map(len, some)))

    def __iter__(self) -> Iterator[Clause]:
        return self._as_clauses(iter(self._literals))

    def add_to(self, solver: object, add: AddClause, number: Callable[[int], int] | None = None) -> None:
        """`number` gives the solver's own literal for each. No Python step is taken for a clause."""
        clauses = self._as_clauses(map(number, self._literals)) if number else iter(self)
        deque(map(add, repeat(solver), clauses), maxlen=0)

    def _as_clauses(self, literals: Iterator[int]) -> Iterator[Clause]:
        return map(tuple, map(islice, repeat(literals), self._sizes))

    def variables(self) -> list[int]:
        return sorted(set(map(abs, {*self.kept, *self._literals})))

    def simplified(self, clauses_at_once: float = math.inf) -> "Formula":
        """With most variables eliminated. Its clauses follow from these, so what they rule out cannot be.

        CaDiCaL needs some 400 bytes for each clause that it holds. Piece by piece it can eliminate fewer
        variables, since it must keep those that two pieces have.
        """
        count = math.ceil(len(self._sizes) / clauses_at_once)
        pieces = self._split(count) if count > 1 else [self]
        kept = set(map(abs, self.kept)) | _in_two_or_more(pieces)
        return Formula(chain.from_iterable(_eliminated(piece, kept) for piece in pieces), self.kept)

    def _split(self, count: int) -> list["Formula"]:
        clauses, size = iter(self), math.ceil(len(self._sizes) / count)
        return [Formula(islice(clauses, size), kept=()) for _ in range(count)]


def _in_two_or_more(pieces: list[Formula]) -> set[int]:
    counts = Counter(variable for piece in pieces for variable in piece.variables()) if pieces[1:] else {}
    return {variable for variable, count in counts.items() if count > 1}


def _eliminated(formula: Formula, kept: Iterable[int]) -> list[Clause]:
    with Cadical153() as simplifier, interruptible():
        formula.add_to(simplifier.cadical, pysolvers.cadical153_add_cl)
        left: list[Clause] = simplifier.process(freeze=sorted(kept), **ONLY_ELIMINATION)[1]
    return left
