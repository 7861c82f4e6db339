"""The prover against exhaustive search, on circuits small enough to visit every state."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings

from runtime.circuit import Op
from runtime.evaluate import GATES, Scan
from runtime.prover import first_unproved, frames, induction, prove, search, words
from runtime.prover.formula import Formula
from runtime.prover.frames import ARITHMETIC
from runtime.prover.gates import TRUE, Solver
from runtime.prover.questions import Questions
from tests.runtime.random_circuits import (
    EDGES,
    RandomCircuit,
    seeds,
    small_program,
    violated_claims,
    watched_program,
)


@pytest.mark.parametrize("wide", [2, frames.WIDE], ids=["numbers abstracted", "numbers exact"])
@settings(max_examples=40)
@given(rng=seeds)
def test_a_claim_fails_exactly_when_some_reachable_state_breaks_it(wide, rng):
    program = small_program(rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frames, "WIDE", wide)
        patch.setattr(induction, "MIN_CLAIMS_TO_SIMPLIFY", 0)
        patch.setattr(search, "SCANS_AFTER_A_FAILURE", search.MAX_SCANS)
        report = prove(program, workers=1)
        assert (first_unproved(program) is None) == report.ok
    assert {result.claim for result in report.results if result.verdict == "failed"} == violated_claims(
        program
    )


@pytest.mark.parametrize("min_nodes", [0, math.inf], ids=["with cases and hints", "without"])
@settings(max_examples=40)
@given(rng=seeds)
def test_so_it_is_with_an_observer_restarts_and_timers_in_order(min_nodes, rng):
    program = watched_program(rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(induction, "LARGE", min_nodes)
        patch.setattr(induction, "MIN_CLAIMS_TO_SIMPLIFY", 0)
        patch.setattr(search, "SCANS_AFTER_A_FAILURE", search.MAX_SCANS)
        patch.setattr(search, "MAX_SCANS", 8)
        report = prove(program, workers=1)
    failed = {result.claim for result in report.results if result.verdict == "failed"}
    assert failed == violated_claims(program)


@pytest.mark.parametrize("op", [*ARITHMETIC, Op.EQ, Op.LT])
def test_arithmetic_as_gates_is_the_interpreters(op):
    gates = Solver(deadline=0)  # constants fold, so it is never asked
    build = ARITHMETIC.get(op) or (lambda *args: [{Op.EQ: words.equal, Op.LT: words.less}[op](*args), -TRUE])
    pairs = [*itertools.product(range(-8, 9), repeat=2), *itertools.product(EDGES[::2], EDGES[1::2])]
    for a, b in pairs:
        assert words.value_of(build(gates, words.constant(a), words.constant(b)), {TRUE}) == GATES[op](a, b)


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_frame_computes_every_node_as_the_interpreter_does(seed):
    rng = random.Random(seed)
    circuit = RandomCircuit(rng, [-300, -7, -1, 0, 1, 5, 64, 1000], presets_ms=[1, 70_000])
    circuit.nums.append(circuit.c.elapsed_ms)
    circuit.grow(25)
    circuit.close_loops()
    program, solver = circuit.c.freeze(), Solver(deadline=float("inf"))
    unrolled = frames.unroll(frames.Frame(program, solver, from_start=False), 2)
    for frame in unrolled:
        for slot in range(len(program.cells)):
            frame.cell_after(slot)
        for index, node in enumerate(program.nodes):
            if node.is_bit:
                frame.bit(index)
    for variable in rng.sample(range(2, solver.size), 20):  # steer it away from all zeros
        if solver.can_be(variable, 2000):
            solver.require(variable)
    assert solver.can_be(TRUE, 100_000)
    model = solver.model()
    state = search.start_in(unrolled[0], model)
    for frame in unrolled:
        scan = Scan(program, state, *search.step_in(frame, model))
        assert {i: int(bit in model) for i, bit in frame.bits.items()} == {
            i: scan.value(i) for i in frame.bits
        }
        assert all(words.value_of(word, model) == scan.value(i) for i, word in frame.numbers.items())
        state = scan.state_after()


@pytest.mark.parametrize("clauses_at_once", [5, 15, 1000])
@settings(max_examples=30)
@given(rng=seeds)
def test_a_simplified_formula_rules_out_just_what_the_whole_one_does(clauses_at_once, rng):
    literals = [sign * variable for variable in range(1, 9) for sign in (1, -1)]
    clauses = [rng.sample(literals, rng.choice((2, 3, 3))) for _ in range(24)]
    worlds = map(set, itertools.product(*((variable, -variable) for variable in range(1, 9))))
    possible = set().union(*(world for world in worlds if all(map(world.intersection, clauses))))
    asked = literals[:6]
    questions = Questions(Formula(clauses, asked).simplified(clauses_at_once), math.inf)
    assert [x for x in asked if questions.rules_out(x, 10_000)] == [x for x in asked if x not in possible]
