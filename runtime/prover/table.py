"""Gates that are written down first, and become clauses only when all that will be asked is known.

Then each gate needs clauses in just the direction in which it is used.
"""

from collections.abc import Collection, Iterator

from runtime.prover.formula import Clause, Formula
from runtime.prover.gates import TRUE, Gates


class Table(Gates):
    def __init__(self) -> None:
        super().__init__()
        self._inputs_of: dict[int, tuple[int, ...]] = {}

    def _define(self, literals: tuple[int, ...]) -> int:
        self._inputs_of[gate := self.free()] = literals
        return gate

    def conjuncts(self, literal: int) -> list[int]:
        """Literals that are not themselves ANDs, and that are all true just when this one is."""
        seen, pending = {literal}, [literal]
        while pending:
            new = [each for each in self._inputs_of.get(pending.pop(), ()) if each not in seen]
            seen.update(new)
            pending += new
        return sorted((found for found in seen if found not in self._inputs_of), key=abs)

    def formula(self, facts: Collection[int], later: Collection[int]) -> Formula:
        """`facts` are true throughout. The literals in `later` may be required or asked about."""
        return Formula(self._clauses({TRUE, *facts}, later), later)

    def _clauses(self, facts: set[int], later: Collection[int]) -> Iterator[Clause]:
        """The facts, and what each literal implies if it is true, and so on down to the free variables."""
        inputs_of, pending = self._inputs_of, sorted(facts.union(later), key=abs, reverse=True)
        is_done = bytearray(2 * self.size + 1)  # by literal: the negative ones count from the end
        while pending:
            if is_done[literal := pending.pop()]:
                continue
            is_done[literal] = True
            if literal in facts:
                yield (literal,)
            if literal in inputs_of:
                for each in inputs_of[literal]:
                    yield -literal, each
                pending += inputs_of[literal]
            elif -literal in inputs_of:
                choices = [-each for each in inputs_of[-literal]]
                yield -literal, *choices
                pending += choices
