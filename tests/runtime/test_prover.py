import multiprocessing
import os
import signal
from functools import partial

import pytest

from runtime.channels import VotedChannels
from runtime.circuit import Circuit, Keep
from runtime.prover import cache, first_unproved, prove, prove_cached, schedule, search
from runtime.prover.processes import side_by_side
from runtime.prover.trace import ProverError


def verdicts(c, **options):
    return {result.claim.text: result.verdict for result in prove(c.freeze(), **options).results}


def single_line(c, name="", *, interlocked=True, keep=Keep.NEVER):
    """Two routes that must never be set together. Only one command a scan keeps them apart."""
    up, down = c.latch(f"up{name}", keep=keep), c.latch(f"down{name}", keep=keep)
    cancel = c.command(f"CANCEL{name}", allowed=c.true)
    up_set = up.follows(set=c.command(f"UP{name}", allowed=~down), reset=cancel)
    down_set = down.follows(set=c.command(f"DOWN{name}", allowed=~up | (not interlocked)), reset=cancel)
    c.prove("conflict", f"never both{name}", ~(up_set.says("up is set") & down_set.says("down is set")))
    return up_set, down_set


def far_off(c):
    """False, but only after a thousand scans."""
    count = c.register("count", 0, 1000)
    return count.becomes(count + 1) < 1000


def test_one_command_a_scan_keeps_conflicting_routes_apart():
    c = Circuit()
    single_line(c)
    assert verdicts(c) == {"never both": "proved"}


def test_a_failure_is_told_scan_by_scan_and_reproduces_on_the_channels():
    c = Circuit()
    up, down = single_line(c, interlocked=False)
    c.output("collision", up & down)
    program = c.freeze()
    report = prove(program)
    assert (report.proved, report.failed, report.unknown, report.ok) == (0, 1, 0, False)
    trace = report.results[0].trace
    assert trace.lines[1:] == (
        "scan 1",
        "  command UP, accepted",
        "  so up is set",
        "scan 2",
        "  command DOWN, accepted",
        "  so down is set",
        "  so collision = 1",
        "the claim is broken",
        "  as collision = 1",
    )
    channels = VotedChannels(program)
    channels.load(trace.state)
    assert [channels.step(*step)[0] for step in trace.steps] == [0, 1]


def test_a_kept_cell_may_be_restored_with_any_value():
    c = Circuit()
    single_line(c, keep=Keep.CLEAN_STOP)
    trace = prove(c.freeze()).results[0].trace
    assert len(trace.steps) == 1
    assert trace.lines[1].startswith("  restored: ")


def test_a_stale_input_is_among_the_cases():
    c = Circuit()
    c.prove("input", "always read", c.input("relay").valid)
    assert verdicts(c) == {"always read": "failed"}


def test_a_long_timer_fails_in_a_short_trace():
    c = Circuit()
    c.prove("timer", "never done", ~c.on_delay("wait", c.input("key").value, 90_000))
    first, second = prove(c.freeze()).results[0].trace.steps
    assert first.inputs[0] == second.inputs[0] == 1
    assert (first.elapsed_ms, second.elapsed_ms) == (0, 90_000)


def test_what_the_abstraction_forgets_is_proved_exactly():
    c = Circuit()
    current, key = c.analog("current", 0, 30_000).value, c.input("key").value
    c.prove("number", "ordered", (current > 2000).implies(current * 3 > 6000))
    short, long = c.register("short", 0, 5000), c.register("long", 0, 9000)
    c.prove("number", "in step", short.becomes(key.select(short + 7, 0)) <= long.becomes(long + 7))
    assert set(verdicts(c).values()) == {"proved"}


def test_a_counterexample_to_induction_alone_is_unknown_until_a_lemma_rules_it_out():
    def build(with_lemma):
        c = Circuit()
        never, alarm = c.latch("never"), c.latch("alarm")
        never.becomes(never)
        c.prove("alarm", "quiet", ~alarm.follows(set=never & c.input("key").value, reset=False))
        if with_lemma:
            c.lemma("never set", ~never)
        return c

    assert verdicts(build(False)) == {"quiet": "unknown"}
    assert verdicts(build(True)) == {"quiet": "proved", "never set": "proved"}


def leaning_chain():
    """Each latch is true while the one before is, and the first rests on a false lemma."""
    c = Circuit()
    holds, key = far_off(c), c.input("key").value
    c.lemma("not yet", holds)
    for n in range(3):
        latch = c.latch(f"latch.{n}", init=True)
        latch.becomes(latch & (holds | key))
        c.prove("leaning", f"link {n}", holds := latch)
    single_line(c)
    return c


@pytest.mark.parametrize("nodes_for_workers", [0, 10**6])
def test_no_claim_is_proved_by_leaning_on_an_unproved_one(monkeypatch, nodes_for_workers):
    monkeypatch.setattr(schedule, "MIN_NODES_FOR_WORKERS", nodes_for_workers)
    found = verdicts(leaning_chain())
    assert found.pop("never both") == "proved"
    assert set(found.values()) == {"unknown"}


def test_a_lemma_that_is_plainly_false_proves_nothing():
    c = Circuit()
    c.lemma("false", c.false)
    c.prove("count", "not yet", far_off(c))
    assert verdicts(c) == {"false": "failed", "not yet": "unknown"}


def test_lemmas_cannot_prove_each_other_within_one_scan():
    c = Circuit()
    key, latch = c.input("key").value, c.latch("latch")
    latch.becomes(key)
    c.lemma("never set", ~latch)
    c.lemma("the same again", ~latch & (~latch | key))
    c.prove("latch", "follows from them", ~(latch & key))
    assert set(verdicts(c).values()) == {"failed"}


def test_the_quick_question_can_be_asked_of_some_kinds_only():
    program = leaning_chain().freeze()
    assert first_unproved(program).text == "not yet"
    assert first_unproved(program, ["leaning"]).kind == "leaning"
    assert first_unproved(program, ["conflict"]) is None
    with pytest.raises(ValueError, match="no claim of kind misspelt"):
        first_unproved(program, ["misspelt"])


def test_running_out_of_time_is_unknown(monkeypatch):
    monkeypatch.setattr("runtime.prover.proof.INDUCTION_LIMIT_S", -1)
    c = Circuit()
    single_line(c)
    assert verdicts(c, search_limit_s=0) == {"never both": "unknown"}


def test_a_trace_that_does_not_replay_is_never_reported(monkeypatch):
    honest = search.step_in
    monkeypatch.setattr(search, "step_in", lambda *args: honest(*args)._replace(command=0))
    c = Circuit()
    single_line(c, interlocked=False)
    with pytest.raises(ProverError):
        prove(c.freeze())


@pytest.mark.parametrize("saves_memory", [False, True])
def test_two_workers_give_the_verdicts_of_one_and_leave_no_process(monkeypatch, saves_memory):
    monkeypatch.setattr("runtime.prover.induction.LARGE", 0)
    monkeypatch.setattr(schedule, "MIN_NODES_FOR_WORKERS", 0)
    monkeypatch.setattr(schedule, "MIN_NODES_TO_SAVE_MEMORY", 0)
    monkeypatch.setattr("runtime.prover.induction.MIN_CLAIMS_TO_SIMPLIFY", 0)
    monkeypatch.setattr("runtime.prover.induction.CLAUSES_AT_ONCE", 100)
    c = Circuit()
    for n in range(12):
        single_line(c, f" {n}", interlocked=n != 5)
    program, others, children = c.freeze(), set(multiprocessing.active_children()), []
    report = prove(
        program,
        progress=lambda *_: children.append(len(set(multiprocessing.active_children()) - others)),
        saves_memory=saves_memory,
    )
    assert report.results == prove(program, workers=1).results
    assert [result.claim.text for result in report.results if result.verdict != "proved"] == ["never both 5"]
    assert 0 < max(children) <= 2
    assert set(multiprocessing.active_children()) <= others


def test_jobs_give_their_results_in_order_and_their_errors_to_the_caller():
    assert side_by_side([partial(pow, 2, n) for n in range(5)], at_once=2) == [1, 2, 4, 8, 16]
    with pytest.raises(ZeroDivisionError):
        side_by_side([partial(divmod, 1, 0)], at_once=2)


def test_a_worker_that_dies_is_reported_and_the_others_are_ended():
    others = set(multiprocessing.active_children())
    with pytest.raises(ChildProcessError, match="lack of memory"):
        side_by_side([signal.pause, partial(os._exit, 1)], at_once=2)
    assert set(multiprocessing.active_children()) <= others


def line_program(**options):
    c = Circuit()
    single_line(c, **options)
    return c.freeze()


def test_a_proof_is_remembered_for_the_same_logic_and_prover_only(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    first, second = prove_cached(line_program()), prove_cached(line_program())
    assert (first.cached, second.cached, second.results) == (False, True, first.results)
    assert len(list(tmp_path.glob("blockpost/proofs/*"))) == 1
    for _ in range(2):
        assert not prove_cached(line_program(interlocked=False)).ok
    monkeypatch.setattr(cache, "_prover_source", lambda: b"a newer prover")
    assert not prove_cached(line_program()).cached


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-3], lambda data: data + b"\xff"])
def test_a_damaged_entry_is_proved_again_and_mended(tmp_path, damage):
    prove_cached(line_program(), tmp_path)
    [entry] = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [prove_cached(line_program(), tmp_path).cached for _ in range(2)] == [False, True]


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert prove_cached(line_program(), tmp_path / "file" / "proofs").ok


def test_an_account_with_no_home_proves_without_a_cache(monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr("os.path.expanduser", lambda path: path)
    assert [prove_cached(line_program()).cached for _ in range(2)] == [False, False]
