"""Many questions about one large formula, put to a solver that keeps what it learns."""

from array import array
from collections.abc import Iterable

import pysolvers  # type: ignore[import-not-found]
from pysat.solvers import Glucose3

from runtime.prover.agenda import Agenda, Round
from runtime.prover.formula import Formula
from runtime.prover.gates import solve_within


class Questions:
    """They are counted from 0, and put in that order, though any may be left out."""

    def __init__(self, agenda: Agenda, deadline: float) -> None:
        self._deadline, self._sat = deadline, Glucose3()
        self._asked = [(literal, each) for each in agenda.rounds for literal in each.formula.kept]
        self._round = Round(Formula([], kept=[]))
        variables = agenda.lasting.variables()
        highest = max([*variables[-1:], *(each.stand_ins.stop for each in agenda.rounds)])
        # By literal, the solver's own, which have no gaps. Negative ones count from the end.
        self._number = array("i", [0]) * (2 * highest + 1)
        self._count = 0
        self._add(agenda.lasting, variables)

    def require(self, literal: int) -> None:
        self._sat.add_clause([self._number[literal]])

    def rules_out(self, question: int, conflicts: int) -> bool:
        """False also if the conflicts or the time ran out."""
        literal, its_round = self._asked[question]
        if its_round is not self._round:
            self._go_on_to(its_round)
        return solve_within(self._sat, self._number[literal], conflicts, self._deadline) is False

    def _go_on_to(self, following: Round) -> None:
        if following.stand_ins.start < self._round.stand_ins.stop:
            raise ValueError("a question is out of order, and its clauses have been taken away")
        add, solver, number = pysolvers.glucose3_add_cl, self._sat.glucose, self._number
        for variable in self._round.stand_ins:
            add(solver, (number[-variable],))
        self._round = following
        self._add(following.formula, following.stand_ins)
        near = filter(None, map(number.__getitem__, following.near))  # some have been eliminated
        self._sat.set_activities({variable: 1 / place for place, variable in enumerate(near, 1)})

    def _add(self, formula: Formula, new_variables: Iterable[int]) -> None:
        number = self._number
        for variable in new_variables:
            self._count += 1
            number[variable], number[-variable] = self._count, -self._count
        formula.add_to(self._sat.glucose, pysolvers.glucose3_add_cl, number.__getitem__)
