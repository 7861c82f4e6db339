"""Gates that are written down first, and become clauses only when all that will be asked is known.

Then each gate needs clauses in just the direction in which it is used.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence

from runtime.prover.formula import Clause
from runtime.prover.gates import Gates


class Table(Gates):
    def __init__(self) -> None:
        super().__init__()
        self.inputs_of: dict[int, tuple[int, ...]] = {}  # by gate

    def _define(self, literals: tuple[int, ...]) -> int:
        self.inputs_of[gate := self.free()] = literals
        return gate

    def forget_which_are_made(self) -> None:
        """It saves memory once the last gate is written. A gate asked for again would be written twice."""
        self._known = {}

    def conjuncts(self, literal: int) -> list[int]:
        """Literals that are not themselves ANDs, and that are all true just when this one is."""
        seen, pending = {literal}, [literal]
        while pending:
            new = [each for each in self.inputs_of.get(pending.pop(), ()) if each not in seen]
            seen.update(new)
            pending += new
        return sorted((found for found in seen if found not in self.inputs_of), key=abs)

    def near(self, literals: Iterable[int], enough: int) -> Sequence[int]:
        """Their variables, then the inputs of those, and so on until there are enough."""
        found = list(dict.fromkeys(map(abs, literals)))
        seen = set(found)
        for variable in found:
            if len(found) >= enough:
                break
            for each in map(abs, self.inputs_of.get(variable, ())):
                if each not in seen:
                    seen.add(each)
                    found.append(each)
        return array("i", found)

    def clauses(self, literals: Iterable[int]) -> Iterator[Clause]:
        """What each literal implies of its gate's inputs, if it is true."""
        inputs_of = self.inputs_of
        for literal in literals:
            if literal in inputs_of:
                for each in inputs_of[literal]:
                    yield -literal, each
            elif -literal in inputs_of:
                yield -literal, *[-each for each in inputs_of[-literal]]
