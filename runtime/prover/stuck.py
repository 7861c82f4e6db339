"""Why induction leaves a claim open: the state, reached or not, from which one scan breaks it.

This is for whoever writes lemmas. If no run reaches the state, the missing lemma is the one that says so.
"""

import math
from collections.abc import Iterator

from runtime.circuit import Claim, Op, Program, Restart
from runtime.circuit.program import WITH_A_CELL
from runtime.prover import words
from runtime.prover.coarse import timer_orders
from runtime.prover.frames import CoarseFrame, Frame, unroll
from runtime.prover.gates import CONFLICTS, FALSE, Solver
from runtime.prover.schedule import FALSE_NODE
from runtime.prover.subjects import Subjects


def why_open(program: Program, claim: Claim) -> list[str]:
    """Lines that give the cells and inputs that decide the claim, with every other claim taken as true."""
    subjects, solver = Subjects(program), Solver(math.inf)
    first = (Frame if claim.is_exact else CoarseFrame)(program, solver, from_start=False)
    frames = unroll(first, subjects.least_depth(claim.node) + 1)
    others = (subjects.exact if claim.is_exact else set(subjects.rank)) - {FALSE_NODE}
    for frame in frames:
        for other in sorted(others):
            if frame is not frames[-1] or subjects.rank[other] < subjects.rank[claim.node]:
                solver.require(frame.bit(other))
    is_broken = -frames[-1].bit(claim.node)
    for fact in () if claim.is_exact else timer_orders(frames, solver):
        solver.require(fact)
    return list(_deciding(frames, solver.model(), claim.node)) if solver.can_be(is_broken, CONFLICTS) else []


def _deciding(frames: list[Frame], model: set[int], claim: int) -> Iterator[str]:
    program = frames[0].program
    for n, frame in enumerate(frames):
        restart = Restart(words.value_of(frame.restart or [FALSE], model))
        number = words.value_of(frame.command or [FALSE], model)
        command = program.commands[number - 1] if number else "none"
        yield f"scan {n}: restart {restart.name.lower()}, command {command}"
    seen: set[tuple[int, int]] = set()
    pending = [(len(frames) - 1, claim)]
    while pending:
        n, index = place = pending.pop()
        frame, node = frames[n], program.nodes[index]
        if place in seen or (index not in frame.bits and index not in frame.numbers):
            continue
        seen.add(place)
        value = frame.bits[index] in model if node.is_bit else words.value_of(frame.numbers[index], model)
        args = node.args
        if node.op in (Op.AND, Op.OR) and value == (node.op is Op.OR):
            deciding = [arg for arg in args if (frame.bits[arg] in model) == value]
            args = (next((arg for arg in deciding if (n, arg) in seen), deciding[0]),)
        elif node.op in WITH_A_CELL:
            yield f"scan {n}: {program.cells[node.param].name} = {value:d}"
            pending += [(n - 1, program.cells[node.param].next)] if n and node.op is Op.STATE else []
            args = args if args and (frame.bits[args[0]] in model) == value else ()
        elif node.op in (Op.READ, Op.VALID):
            read = " is read" if node.op is Op.VALID else ""
            yield f"scan {n}: input {program.inputs[node.param].name}{read} = {value:d}"
        pending += [(n, arg) for arg in reversed(args)]
