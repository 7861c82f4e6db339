"""Boolean gates over literals, and the SAT solver that can stand behind them.

A literal is a variable's number, negated for its inverse. Everything is made of AND; equal gates are made
once and constants are folded.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import pysolvers  # type: ignore[import-not-found]
from pysat.solvers import Cadical195, Glucose3

TRUE, FALSE = 1, -1
CONFLICTS = 50_000  # for each question of an induction
CONFLICTS_PER_CALL = 2000  # the solver cannot be interrupted, so the clock is read between such calls
# The questions are many and small, and the formula is large. So whatever works on all of it is turned off.
SOLVER_OPTIONS = dict.fromkeys(("phase", "elim", "lucky", "inprocessing", "stabilize", "rephase", "walk"), 0)


class Gates(ABC):
    def __init__(self) -> None:
        self.size = TRUE  # the highest variable
        self._known: dict[tuple[int, ...], int] = {}

    @abstractmethod
    def _define(self, literals: tuple[int, ...]) -> int:
        """A new literal for the AND of two or more."""

    def free(self) -> int:
        self.size += 1
        return self.size

    def all(self, literals: Iterable[int]) -> int:
        inputs = set(literals)
        if FALSE in inputs:
            return FALSE
        inputs.discard(TRUE)
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        key = tuple(sorted(inputs))
        return self._known.get(key) or self._new(key)

    def both(self, a: int, b: int) -> int:
        """As `all`, at half its cost. Arithmetic and choices are made of these."""
        if a in (b, FALSE) or b == TRUE:
            return a
        if a == TRUE or b == FALSE:
            return b
        key = (a, b) if a < b else (b, a)
        return self._known.get(key) or self._new(key)

    def _new(self, literals: tuple[int, ...]) -> int:
        gate = self._known[literals] = self._define(literals)
        return gate

    def never_all(self, literals: Iterable[int]) -> None:
        """The caller has made these so that they cannot all be true. Their AND will then fold away."""
        self._known[tuple(sorted(set(literals) - {TRUE}))] = FALSE

    def any(self, literals: Iterable[int]) -> int:
        return -self.all([-literal for literal in literals])

    def either(self, choice: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        if FALSE in (then, otherwise):
            return self.both(choice, then) if otherwise == FALSE else self.both(-choice, otherwise)
        return -self.both(-self.both(choice, then), -self.both(-choice, otherwise))

    def xor(self, a: int, b: int) -> int:
        return self.either(a, -b, b)


class Solver(Gates):
    """Gates as clauses in CaDiCaL. `deadline` is on the monotonic clock."""

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline = deadline
        self._sat = Cadical195()
        self._sat.configure(SOLVER_OPTIONS)
        self._add = partial(pysolvers.cadical195_add_cl, self._sat.cadical)  # `add_clause`, at half its cost
        self.require(TRUE)

    def _define(self, literals: tuple[int, ...]) -> int:
        gate, add = self.free(), self._add
        for literal in literals:
            add((-gate, literal))
        add([gate, *[-literal for literal in literals]])
        return gate

    def require(self, literal: int) -> None:
        self._add((literal,))

    def can_be(self, literal: int, conflicts: int) -> bool | None:
        """None if the conflicts or the time ran out."""
        return solve_within(self._sat, literal, conflicts, self._deadline)

    def model(self) -> set[int]:
        """The true literals, after `can_be` said yes. A variable that no clause mentions is false."""
        found = self._sat.get_model()
        return {*found, *range(-self.size, -len(found))}


def solve_within(sat: Cadical195 | Glucose3, literal: int, conflicts: int, deadline: float) -> bool | None:
    """Whether the literal can be true. None if the conflicts or the time ran out."""
    for _ in range(0, conflicts, CONFLICTS_PER_CALL):
        if time.monotonic() > deadline:
            break
        sat.conf_budget(CONFLICTS_PER_CALL)
        with interruptible():
            answer: bool | None = sat.solve_limited([literal])
        if answer is not None:
            return answer
    return None


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except pysolvers.error:  # how the solvers report Ctrl-C
        raise KeyboardInterrupt from None
