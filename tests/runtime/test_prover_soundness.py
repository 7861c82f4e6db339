"""The prover against exhaustive search, on circuits small enough to visit every state."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings

from runtime.circuit import Op
from runtime.evaluate import GATES, Scan
from runtime.prover import agenda, first_unproved, frames, induction, prove, schedule, search, words
from runtime.prover.agenda import Agenda, Round
from runtime.prover.formula import Formula
from runtime.prover.frames import ARITHMETIC
from runtime.prover.gates import TRUE, Solver
from runtime.prover.questions import Questions
from runtime.prover.table import Table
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
        patch.setattr(agenda, "MIN_GATES_FOR_ROUNDS", min_nodes)
        patch.setattr(agenda, "QUESTIONS_IN_A_ROUND", 2)
        patch.setattr(induction, "MIN_CLAIMS_TO_SIMPLIFY", 0)
        patch.setattr(search, "SCANS_AFTER_A_FAILURE", search.MAX_SCANS)
        patch.setattr(search, "MAX_SCANS", 8)
        report = prove(program, workers=1)
    failed = {result.claim for result in report.results if result.verdict == "failed"}
    assert failed == violated_claims(program)


@settings(max_examples=6)
@given(rng=seeds)
def test_two_workers_that_share_out_the_runs_leave_open_just_what_one_does(rng):
    program = watched_program(rng)
    goals = {claim.node for claim in program.claims}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(induction, "LARGE", 0)
        patch.setattr(induction, "MIN_CLAIMS_TO_SIMPLIFY", 0)
        patch.setattr(schedule, "MIN_NODES_FOR_WORKERS", 0)
        left = schedule.unproved(program, goals, 2, math.inf)
        assert left == schedule.unproved(program, goals, 1, math.inf)
    assert left >= {claim.node for claim in violated_claims(program)}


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
    simplified = Formula(clauses, asked).simplified(clauses_at_once)
    questions = Questions(Agenda(simplified, [Round(Formula([], asked))]), math.inf)
    assert [questions.rules_out(n, 10_000) for n in range(6)] == [x not in possible for x in asked]


def random_table(rng):
    """Forty gates on five inputs, and the true literals of each of its 32 worlds."""
    table = Table()
    made = [table.free() for _ in range(5)]
    worlds = [{TRUE, *world} for world in itertools.product(*((x, -x) for x in made))]
    for _ in range(40):
        inputs = [rng.choice((x, -x)) for x in rng.sample(made, rng.choice((2, 2, 3)))]
        made.append(gate := table.all(inputs))
        for world in worlds:
            world.add(gate if world.issuperset(inputs) else -gate)
    return table, [sign * x for x in made for sign in (1, -1)], worlds


@pytest.mark.parametrize("lasting", [1, 2, 100])
@settings(max_examples=40)
@given(rng=seeds)
def test_questions_in_rounds_get_the_answers_of_the_whole_circuit(lasting, rng):
    table, literals, worlds = random_table(rng)
    fact, later = rng.sample(sorted(rng.choice(worlds)), 2)
    asked = rng.choices(literals, k=30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(agenda, "MIN_GATES_FOR_ROUNDS", 0)
        patch.setattr(agenda, "QUESTIONS_IN_A_ROUND", 3)
        patch.setattr(agenda, "LASTING", lasting)
        drawn = agenda.draw_up(table, [fact], [later], asked, bare=[])
    drawn.lasting = drawn.lasting.simplified()
    questions, known = Questions(drawn, math.inf), {fact}
    for n in sorted(rng.sample(range(30), 20)):
        if n > 15:
            questions.require(later)
            known.add(later)
        assert questions.rules_out(n, 10_000) == all(-asked[n] in w for w in worlds if known <= w)


def test_a_question_is_refused_once_its_clauses_have_been_taken_away(monkeypatch):
    monkeypatch.setattr(agenda, "MIN_GATES_FOR_ROUNDS", 0)
    monkeypatch.setattr(agenda, "QUESTIONS_IN_A_ROUND", 1)
    table = Table()
    asked = [table.both(table.free(), table.free()) for _ in range(2)]
    questions = Questions(agenda.draw_up(table, [], [], asked, bare=[]), math.inf)
    assert not questions.rules_out(0, 10_000)
    assert not questions.rules_out(1, 10_000)
    with pytest.raises(ValueError, match="out of order"):
        questions.rules_out(0, 10_000)
