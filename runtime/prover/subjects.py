"""What each claim speaks of, so that the prover can tell which claims are near each other."""

from collections import defaultdict
from functools import cached_property

from runtime.circuit import Op, Program
from runtime.circuit.program import Hint, cone

MAX_CLAIMS_ON_A_NODE = 200  # a node that more claims mention says nothing about which of them are near
OF_THIS_SCAN = (Op.READ, Op.VALID, Op.ELAPSED, Op.COMMAND, Op.TIMER)


class Subjects:
    """Claims are named by their nodes. The prover's own guesses count as lemmas."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._reads_this_scan = reads = bytearray(len(program.nodes))
        for index, node in enumerate(program.nodes):
            reads[index] = node.op in OF_THIS_SCAN or any(map(reads.__getitem__, node.args))
        lemmas = [*(claim.node for claim in program.claims if claim.is_lemma), *program.watching.guesses]
        self.lemmas = frozenset(lemmas)
        self.exact = frozenset(claim.node for claim in program.claims if claim.is_exact)
        self.untied = frozenset(claim.node for claim in program.claims) - program.watching.tied
        in_order = [*sorted(lemmas, key=reads.__getitem__), *(claim.node for claim in program.claims)]
        self.in_order = list(dict.fromkeys(in_order))  # lemmas on state, other lemmas, properties
        self.rank = {claim: rank for rank, claim in enumerate(self.in_order)}

    @cached_property
    def hints(self) -> dict[int, list[Hint]]:
        """By the claim that they lead up to."""
        found = defaultdict(list)
        for claim, hint in self._program.watching.hints:
            found[claim].append(hint)
        return dict(found)

    def least_depth(self, claim: int) -> int:
        """A lemma that speaks only of what the scan before left can follow only from that scan."""
        return int(claim in self.lemmas and not self._reads_this_scan[claim])

    @cached_property
    def of_lemma(self) -> dict[int, set[int]]:
        """For each lemma, the nearest cells, or wires of this scan that are there for another purpose."""
        program = self._program
        roots = [port.node for port in program.outputs] + [cell.next for cell in program.cells]
        used = cone(program.nodes, roots + [claim.node for claim in program.claims if not claim.is_lemma])
        return {lemma: self._nearest(lemma, used) for lemma in self.lemmas}

    @cached_property
    def lemmas_on(self) -> dict[int, list[int]]:
        """By node. Nodes that very many lemmas mention are left out."""
        found = defaultdict(list)
        for lemma, subjects in self.of_lemma.items():
            for subject in subjects:
                found[subject].append(lemma)
        return {node: lemmas for node, lemmas in found.items() if len(lemmas) <= MAX_CLAIMS_ON_A_NODE}

    def _nearest(self, lemma: int, used: set[int]) -> set[int]:
        program, found = self._program, set()
        seen, pending = {lemma}, [lemma]
        while pending:
            node = program.nodes[index := pending.pop()]
            if node.op is Op.STATE:
                found |= set() if node.param == program.watching.restart_cell else {index}
            elif index in used and self._reads_this_scan[index] and node.op is not Op.NOT:
                found.add(index)
            else:
                pending += set(node.args) - seen
                seen.update(node.args)
        return found | self._cells_behind(found)

    def _cells_behind(self, wires: set[int]) -> set[int]:
        """A lemma on a cell's new value is one on the cell."""
        return {state for wire in wires for state in self._stored_in.get(wire, ())}

    @cached_property
    def _stored_in(self) -> dict[int, list[int]]:
        stored = defaultdict(list)
        for index, node in enumerate(self._program.nodes):
            if node.op is Op.STATE:
                stored[self._program.cells[node.param].next].append(index)
        return stored
