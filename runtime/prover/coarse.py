"""Induction in coarse frames, with all the claims that are to be tried in one solver."""

from collections.abc import Callable, Iterator, Sequence, Set

from runtime.circuit.program import Hint
from runtime.prover.frames import Frame
from runtime.prover.gates import CONFLICTS, Gates
from runtime.prover.questions import Questions
from runtime.prover.subjects import Subjects
from runtime.prover.table import Table

CONFLICTS_FOR_A_HINT = 2000


class CoarseRun:
    """Some scans in a row. Claims are checked in the last, and all that are usable hold in those before.

    Once it is made it is plain data, and needs neither the frames nor the program.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        table: Table,
        subjects: Subjects,
        usable: Set[int],
        claims: list[int],
        takes_hints: bool,
    ) -> None:
        """The claims must be in their order, since each is assumed for those after it."""
        (*before, last), rank = frames, subjects.rank
        self._parts = {claim: table.conjuncts(last.bit(claim)) for claim in claims}
        hinted = filter(subjects.hints.__contains__, claims if takes_hints else ())
        self._hints = {claim: list(_literals(subjects.hints[claim], frames, table)) for claim in hinted}
        assumed = _to_assume_in_last_frame(subjects, usable, claims, is_first=not before)
        self.hypotheses = set(usable if before else assumed)
        in_turn = {claim for claim in assumed if rank[claim] >= rank[claims[0]]}

        facts = [frame.bit(claim) for frame in before for claim in sorted(usable)]
        facts += [last.bit(claim) for claim in sorted(assumed - in_turn)]
        self._assumed_in_turn = {claim: last.bit(claim) for claim in sorted(in_turn)}
        self._in_order = sorted(in_turn.union(claims), key=rank.__getitem__)
        later = [*self._assumed_in_turn.values(), *(-part for each in self._parts.values() for part in each)]
        later += (sign * hint for hints in self._hints.values() for hint in hints for sign in (1, -1))
        self.formula = table.formula([*facts, *timer_orders(frames, table)], later)

    def upheld(self, deadline: float, tell: Callable[[int], None]) -> list[int]:
        questions, held = Questions(self.formula, deadline), []
        for claim in self._in_order:
            for hint in self._hints.get(claim, ()):
                if questions.rules_out(-hint, CONFLICTS_FOR_A_HINT):  # so it adds nothing that did not follow
                    questions.require(hint)
            if claim in self._parts:
                if all(questions.rules_out(-part, CONFLICTS) for part in self._parts[claim]):
                    held.append(claim)
                tell(claim)
            if claim in self._assumed_in_turn:
                questions.require(self._assumed_in_turn[claim])
        return held


def _literals(hints: list[Hint], frames: Sequence[Frame], gates: Gates) -> Iterator[int]:
    *before, last = frames
    for holds, after in hints:
        if after is None:
            yield last.bit(holds)
        elif before:
            yield gates.any((-before[-1].bit(after), last.bit(holds)))


def _to_assume_in_last_frame(
    subjects: Subjects, usable: Set[int], claims: list[int], is_first: bool
) -> Set[int]:
    """Other coarse lemmas on state follow from the scan before, so after one they are only ballast."""
    earlier = usable & set(subjects.in_order[: subjects.rank[claims[-1]]])
    if is_first:
        return earlier
    needed = subjects.exact.union(claims)
    return {claim for claim in earlier if claim in needed or not subjects.least_depth(claim)}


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
