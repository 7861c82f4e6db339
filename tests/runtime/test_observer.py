"""Observers: what they may see, restarts as steps, and claims about time."""

import math

import pytest

from runtime.circuit import Circuit, CircuitError, Keep, Restart
from runtime.prover import induction, prove, why_open


def verdicts(c):
    return {result.claim.text: result.verdict for result in prove(c.freeze()).results}


def restriction(keep, init=False, lemma=True):
    """STOP puts a signal to stop for good."""
    c = Circuit()
    stopped = c.latch("stopped", keep=keep, init=init, rest=None if keep is Keep.NEVER else False)
    c.output("green", ~stopped.follows(set=c.command("STOP", allowed=c.true), reset=False))
    c.status("shown", stopped)
    watch = c.observer()
    told = watch.latch("told")
    watch.prove(
        "stop", "stays", told.follows(set=watch.accepted("STOP"), reset=False).implies(~watch.output("green"))
    )
    if lemma:
        c.lemma("knows", told.implies(stopped))
    return c, watch


@pytest.mark.parametrize(
    ("keep", "restart"),
    [(Keep.NEVER, Restart.CLEAN), (Keep.CLEAN_STOP, Restart.CRASH), (Keep.ALWAYS, Restart.STATE_LOST)],
)
@pytest.mark.parametrize("min_nodes", [0, math.inf], ids=["restarts as cases", "all at once"])
def test_a_restriction_that_a_restart_forgets_fails_with_the_mildest_such_restart(
    keep, restart, min_nodes, monkeypatch
):
    monkeypatch.setattr(induction, "LARGE", min_nodes)
    results = prove(restriction(keep)[0].freeze()).results
    [trace] = [result.trace for result in results if result.claim.text == "stays"]
    assert trace.restarts == (Restart.NONE, restart)
    assert any(line.startswith("the controller") for line in trace.lines)


def test_one_that_starts_restricted_is_proved():
    assert set(verdicts(restriction(Keep.ALWAYS, init=True)[0]).values()) == {"proved"}


def test_an_observer_is_never_scanned():
    assert restriction(Keep.ALWAYS)[0].freeze().cell_slots.keys() <= {"stopped", "controller.command.queued"}


def test_an_observer_sees_no_status():
    with pytest.raises(CircuitError, match="no field output or alarm named shown"):
        restriction(Keep.ALWAYS)[1].output("shown")


def test_a_latch_of_the_logic_cannot_be_slipped_to_an_observer():
    c, watch = restriction(Keep.ALWAYS)
    copy = watch.latch("copy")
    copy.becomes(c.cell("stopped"))
    watch.prove("stop", "agrees", copy.implies(~watch.output("green")))
    with pytest.raises(CircuitError, match="'agrees' reads stopped of the logic"):
        c.freeze()


def barrier(pre_ring_ms):
    """It must fall 14 to 16 s after a train comes near."""
    c = Circuit()
    near = c.input("near", safe=True).value
    on = c.off_delay("on", near, 5000)
    c.output("lamps", on)
    c.output("hold_up", ~c.on_delay("due", on, pre_ring_ms))
    return c


@pytest.mark.parametrize(
    ("pre_ring_ms", "expected"),
    [(15_000, ("proved", "proved")), (1000, ("proved", "failed")), (45_000, ("failed", "proved"))],
)
def test_a_plain_claim_about_time_needs_no_lemma(pre_ring_ms, expected):
    c = barrier(pre_ring_ms)
    c.prove("time", "in time", c.on_delay("late", c.bit("near"), 16_000).implies(~c.bit("hold_up")))
    c.prove("time", "not early", c.bit("hold_up") | c.on_delay("early", c.bit("lamps"), 14_000))
    assert tuple(verdicts(c).values()) == expected


@pytest.mark.parametrize(("anew", "expected"), [(True, "proved"), (False, "failed")])
def test_a_restart_starts_the_logics_timers_anew(anew, expected):
    c = barrier(15_000)
    watch = c.observer()
    late = watch.lasted("late", watch.input("near"), 16_000, anew_after_restart=anew)
    watch.prove("time", "in time", late.implies(~watch.output("hold_up")), guess_lemmas=True)
    assert verdicts(c)["in time"] == expected


def test_the_state_from_which_an_open_claim_breaks_is_told():
    c = Circuit()
    never = c.latch("never")
    never.becomes(never)
    c.prove("alarm", "quiet", ~(never & c.input("key").value))
    program = c.freeze()
    assert {"scan 0: never = 1", "scan 0: input key = 1"} <= set(why_open(program, program.claims[0]))
