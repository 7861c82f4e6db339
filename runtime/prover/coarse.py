"""Induction in coarse frames, with all the claims that are to be tried in one solver."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from runtime.circuit.program import Hint
from runtime.prover.agenda import Agenda, draw_up
from runtime.prover.frames import Frame
from runtime.prover.gates import CONFLICTS, Gates
from runtime.prover.questions import Questions
from runtime.prover.subjects import Subjects
from runtime.prover.table import Table

CONFLICTS_FOR_A_HINT = 2000


class Shortcuts(NamedTuple):
    """They save time in a large program. They may leave a true claim open, but never let a false one hold."""

    takes_hints: bool = False
    # In the earlier scans, what is behind the wires that are summed up. In the last, the lemmas on state.
    forgets: bool = False


class CoarseRun:
    """Some scans in a row. Claims are checked in the last, and all that are usable hold in those before.

    Once it is made it is plain data, and needs neither the frames nor the program. Nor does its agenda.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        table: Table,
        subjects: Subjects,
        usable: Set[int],
        claims: list[int],
        shortcuts: Shortcuts,
    ) -> None:
        """The claims must be in their order, since each is assumed for those after it."""
        (*before, last), rank = frames, subjects.rank
        for frame in before if shortcuts.forgets else ():
            frame.leave_free(frame.program.watching.summed_up)
        parts = {claim: table.conjuncts(last.bit(claim)) for claim in claims}
        hinted = filter(subjects.hints.__contains__, claims if shortcuts.takes_hints else ())
        hints = {claim: list(_literals(subjects.hints[claim], frames, table)) for claim in hinted}
        self._order = order = _Order(table, parts, hints)

        assumed = set(usable) & set(subjects.in_order[: rank[claims[-1]]])
        if before:
            assumed -= _ballast(subjects, assumed if shortcuts.forgets else assumed.difference(claims))
        self.hypotheses = set(usable if before else assumed)
        in_turn = {claim for claim in assumed if rank[claim] >= rank[claims[0]]}
        facts = [frame.bit(claim) for frame in before for claim in sorted(usable)]
        facts += [last.bit(claim) for claim in sorted(assumed - in_turn)]
        self._assumed_in_turn = {claim: last.bit(claim) for claim in sorted(in_turn)}
        self._in_order = sorted(in_turn.union(claims), key=rank.__getitem__)

        self._facts = [*facts, *timer_orders(frames, table)]
        self._required = [*self._assumed_in_turn.values(), *chain.from_iterable(hints.values())]
        of_lemmas = {part for claim in subjects.lemmas.intersection(claims) for part in parts[claim]}
        self._bare = order.in_hints.keys() - of_lemmas  # nothing is to lean on a property

    def agenda(self, table: Table) -> Agenda:
        """`table` is the one that the frames wrote to."""
        asked = [-literal for literal in self._order.literals]
        return draw_up(table, self._facts, self._required, asked, self._bare)

    def upheld(self, agenda: Agenda, deadline: float, tell: Callable[[int], None]) -> list[int]:
        questions, order, held = Questions(agenda, deadline), self._order, []
        part_holds = cache(partial(questions.rules_out, conflicts=CONFLICTS))
        for claim in self._in_order:
            for hint, its_parts in order.hints.get(claim, ()):
                if questions.rules_out(hint, CONFLICTS_FOR_A_HINT):  # so it adds nothing that did not follow
                    questions.require(order.literals[hint])
                for part in its_parts:
                    part_holds(part)
            if claim in order.parts:
                if all(map(part_holds, order.parts[claim])):
                    held.append(claim)
                tell(claim)
            if claim in self._assumed_in_turn:
                questions.require(self._assumed_in_turn[claim])
        return held


class _Order:
    """What is to be shown, by its number. Each claim comes in parts, after its hints.

    A part that a hint states comes right after that hint, since the two need the same gates.
    """

    def __init__(self, table: Table, parts: Mapping[int, list[int]], hints: Mapping[int, list[int]]) -> None:
        self.literals: list[int] = []
        self.hints: dict[int, list[tuple[int, list[int]]]] = defaultdict(list)  # by claim, with their parts
        self.parts: dict[int, list[int]] = {}  # by claim
        self.in_hints: dict[int, int] = {}  # by literal
        all_parts = set(chain.from_iterable(parts.values()))
        for claim, its_parts in parts.items():
            for hint in hints.get(claim, ()):
                number = self._add(hint)
                stated = {part: self._add(part) for part in table.conjuncts(hint) if part in all_parts}
                self.hints[claim].append((number, list(stated.values())))
                self.in_hints |= stated
            self.parts[claim] = [self.in_hints[x] if x in self.in_hints else self._add(x) for x in its_parts]

    def _add(self, literal: int) -> int:
        self.literals.append(literal)
        return len(self.literals) - 1


def _literals(hints: list[Hint], frames: Sequence[Frame], gates: Gates) -> Iterator[int]:
    *before, last = frames
    for holds, after in hints:
        if after is None:
            yield last.bit(holds)
        elif before:
            yield gates.any((-before[-1].bit(after), last.bit(holds)))


def _ballast(subjects: Subjects, claims: Set[int]) -> set[int]:
    """The coarse lemmas on state. They follow from the scan before, so after one they need not be assumed."""
    return {claim for claim in claims if subjects.least_depth(claim) and claim not in subjects.exact}


def timer_orders(frames: Sequence[Frame], gates: Gates) -> list[int]:
    """What follows from their order for the coarse timers that the frames have so far."""
    facts = []
    for frame in reversed(frames):  # a frame makes nodes in those before it
        left = list(frame.program.watching.orders)
        while made := [order for order in left if order.younger in frame.bits]:
            left = [order for order in left if order.younger not in frame.bits]
            facts += [
                gates.any((-frame.bit(order.holds), -frame.bit(order.younger), frame.bit(order.older)))
                for order in made
            ]
    return facts
