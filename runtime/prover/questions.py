"""Many questions about one large formula, put to a solver that keeps what it learns."""

import pysolvers  # type: ignore[import-not-found]
from pysat.solvers import Glucose3

from runtime.prover.formula import Formula
from runtime.prover.gates import solve_within


class Questions:
    """Only the formula's kept literals may be required or asked about."""

    def __init__(self, formula: Formula, deadline: float) -> None:
        self._deadline, self._sat = deadline, Glucose3()
        number = {variable: n for n, variable in enumerate(formula.variables(), 1)}  # without gaps
        number |= {-variable: -n for variable, n in number.items()}
        add, solver = pysolvers.glucose3_add_cl, self._sat.glucose
        for clause in formula.renumbered(number.__getitem__):
            add(solver, clause)
        self._number = {literal: number[literal] for literal in formula.kept}

    def require(self, literal: int) -> None:
        self._sat.add_clause([self._number[literal]])

    def rules_out(self, literal: int, conflicts: int) -> bool:
        """False also if the conflicts or the time ran out."""
        return solve_within(self._sat, self._number[literal], conflicts, self._deadline) is False
