"""Induction with every number and timer exact to the bit.

That is too dear for a whole station, so a claim gets only the lemmas that speak of what it depends on.
"""

from collections.abc import Iterable, Iterator, Set

from runtime.circuit import Op
from runtime.circuit.program import cone
from runtime.prover.frames import Frame
from runtime.prover.gates import CONFLICTS, Solver
from runtime.prover.subjects import Subjects

MAX_NODES = 100_000  # in all the frames of a run. Beyond that a claim gets no further lemmas.


class ExactRun:
    """Some scans in a row, in one solver that keeps what it learns. Claims are checked in the last."""

    def __init__(
        self, frames: list[Frame], solver: Solver, subjects: Subjects, usable: Set[int], is_last_resort: bool
    ) -> None:
        self._frames, self._solver, self._subjects, self._usable = frames, solver, subjects, usable
        self._is_last_resort = is_last_resort  # no run with more scans will be tried
        self.hypotheses: set[int] = set()
        self._assumed: list[set[int]] = [set() for _ in self._frames]
        self._near: list[set[int]] = [set() for _ in self._frames]  # lemmas that mention a node of the frame
        self._looked_at = [0 for _ in self._frames]  # how many of the frame's nodes

    def upholds(self, claim: int) -> bool:
        """Claims must be asked about in their order, since what is assumed for one stays."""
        self._merge_equal_numbers(claim)
        broken = -self._frames[-1].bit(claim)
        return any(self._solver.can_be(broken, CONFLICTS) is False for _ in self._widen(claim))

    def _merge_equal_numbers(self, claim: int) -> None:
        """Where a lemma says that two numbers are equal, use one for both. Like sums then share gates."""
        program, roots = self._frames[0].program, [claim]
        for n, frame in reversed(list(enumerate(self._frames))):
            nodes = cone(program.nodes, roots)
            near = {lemma for node in nodes for lemma in self._subjects.lemmas_on.get(node, ())}
            equalities = [x for x in sorted(near - self._assumed[n]) if program.nodes[x].op is Op.EQ]
            self._assume(n, equalities, claim)
            for lemma in self._assumed[n].intersection(equalities):
                kept, merged = program.nodes[lemma].args
                frame.numbers[merged] = frame.numbers[kept]
            states = (program.nodes[node] for node in nodes if program.nodes[node].op is Op.STATE)
            roots = [program.cells[state.param].next for state in states]

    def _widen(self, claim: int) -> Iterator[None]:
        """Pause with the lemmas that bring nothing new into the solver, and again after each wider choice."""
        for n in range(len(self._frames)):
            self._assume(n, [claim], claim)
        self._assume_near(claim, only_if_made=True)
        yield
        if claim in self._subjects.untied:
            yield from self._widen_for_untied(claim)
        elif self._assume_near(claim, only_if_made=False):
            yield

    def _widen_for_untied(self, claim: int) -> Iterator[None]:
        """Its author's other claims are the likeliest help. Rings of lemmas are dear, so they come last."""
        if sum(self._assume(n, self._subjects.untied, claim) for n in range(len(self._frames))):
            yield
        while self._is_last_resort and self._assume_near(claim, only_if_made=False):
            yield
            if sum(len(frame.made) for frame in self._frames) > MAX_NODES:
                break

    def _assume_near(self, claim: int, only_if_made: bool) -> bool:
        for n, frame in enumerate(self._frames):
            for node in frame.made[self._looked_at[n] :]:
                self._near[n].update(self._subjects.lemmas_on.get(node, ()))
            self._looked_at[n] = len(frame.made)
        any_new = False
        for n, (frame, near) in enumerate(zip(self._frames, self._near, strict=True)):
            near -= self._assumed[n]
            chosen = (lemma for lemma in near if not only_if_made or self._is_made(lemma, frame))
            any_new |= self._assume(n, chosen, claim)
        return any_new

    def _is_made(self, lemma: int, frame: Frame) -> bool:
        return all(node in frame.bits or node in frame.numbers for node in self._subjects.of_lemma[lemma])

    def _assume(self, n: int, claims: Iterable[int], goal: int) -> bool:
        """In the frame in which the goal is checked, only the claims before it may be assumed."""
        frame, rank = self._frames[n], self._subjects.rank
        limit = rank[goal] if frame is self._frames[-1] else len(rank)
        new = sorted(c for c in claims if c in self._usable and rank[c] < limit and c not in self._assumed[n])
        self._assumed[n].update(new)
        self.hypotheses.update(new)
        for claim in new:
            self._solver.require(frame.bit(claim))
        return bool(new)
