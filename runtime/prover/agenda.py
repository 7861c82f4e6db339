"""Which clauses the solver holds while each question is put to it.

An answer costs more with every clause in the solver, whether it bears on the question or not. So the
questions come in rounds, and a gate that few rounds need is there only during those.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from runtime.prover.formula import Clause, Formula
from runtime.prover.gates import TRUE
from runtime.prover.table import Table

MIN_GATES_FOR_ROUNDS = 80_000  # with fewer, rounds would cost more than they save
QUESTIONS_IN_A_ROUND = 32
LASTING = 4  # a literal that so many rounds need stays in the solver for good
NEAR = 0.008  # this share of all variables are the solver's first choices in each round


@dataclass
class Round:
    """Some questions in a row: can each of the formula's kept literals be true?

    A stand-in is a variable that no other round has, for one literal of a gate. It implies what that literal
    does, and only other stand-ins imply it. So to make them all false takes the round's clauses away.
    """

    formula: Formula
    stand_ins: range = range(0)
    near: Sequence[int] = ()  # variables, the nearest to the questions first


@dataclass
class Agenda:
    lasting: Formula  # it keeps the variables that the rounds share with it, and those that may be required
    rounds: Sequence[Round]


def draw_up(
    table: Table, facts: Collection[int], required: Collection[int], asked: Sequence[int], bare: Iterable[int]
) -> Agenda:
    """`facts` are true throughout, those in `required` may be made so later, and `asked` is in order.

    What the literals in `bare` imply is left out, unless the facts need it.
    """
    needs = bytearray(2 * table.size + 1)  # by literal, how many rounds: negative ones count from the end
    lasting = _count_in(table, [TRUE, *facts], needs, LASTING)
    for literal in bare:
        needs[literal] = LASTING
    lasting += _count_in(table, required, needs, LASTING)
    if len(table.inputs_of) < MIN_GATES_FOR_ROUNDS:
        lasting += _count_in(table, asked, needs, LASTING)
        rounds = [Round(Formula([], kept=asked))]
    else:
        shares = [asked[n : n + QUESTIONS_IN_A_ROUND] for n in range(0, len(asked), QUESTIONS_IN_A_ROUND)]
        cones = [_count_in(table, share, needs, 1) for share in shares]
        lasting += dict.fromkeys(literal for cone in cones for literal in cone if needs[literal] >= LASTING)
        rounds = list(_rounds(table, shares, cones, needs))
    shared = (variable for each in rounds for variable in each.formula.variables() if variable <= table.size)
    units = ((fact,) for fact in sorted({TRUE, *facts}))
    return Agenda(Formula(chain(units, table.clauses(lasting)), {*shared, *map(abs, required)}), rounds)


def _rounds(
    table: Table, shares: list[Sequence[int]], cones: list[list[int]], needs: bytearray
) -> Iterator[Round]:
    """`shares` are the questions of each, and `cones` what those lead to."""
    spare = table.size + 1
    for share, cone in zip(shares, cones, strict=True):
        passing = [x for x in cone if needs[x] < LASTING and abs(x) in table.inputs_of]
        own = range(spare, spare + len(passing))
        stand_ins = dict(zip(passing, own, strict=True))
        asked = [stand_ins.get(literal, literal) for literal in share]
        near = table.near(share, enough=round(NEAR * table.size))
        yield Round(Formula(_passing_clauses(table, stand_ins, needs), asked), own, near)
        spare = own.stop


def _count_in(table: Table, roots: Iterable[int], needs: bytearray, rounds: int) -> list[int]:
    """Add to the needs of the roots and of all that they lead to. Returns those that were not yet lasting."""
    inputs_of, found = table.inputs_of, dict[int, None]()
    pending = sorted(roots, key=abs, reverse=True)
    while pending:
        if needs[literal := pending.pop()] < LASTING and literal not in found:
            needs[literal] += rounds
            found[literal] = None
            if literal in inputs_of:
                pending += inputs_of[literal]
            elif -literal in inputs_of:
                pending += [-each for each in inputs_of[-literal]]
    return list(found)


def _passing_clauses(table: Table, stand_ins: dict[int, int], needs: bytearray) -> Iterator[Clause]:
    """As `Table.clauses`. A stand-in also excludes the opposite of its literal, wherever that is in use."""
    inputs_of, standing_for = table.inputs_of, stand_ins.get
    for literal, own in stand_ins.items():
        if literal > 0:
            for each in inputs_of[literal]:
                yield -own, standing_for(each, each)
        else:
            yield -own, *[standing_for(-each, -each) for each in inputs_of[-literal]]
        if needs[-literal] >= LASTING:
            yield -own, literal
        elif literal > 0 and -literal in stand_ins:
            yield -own, -stand_ins[-literal]
