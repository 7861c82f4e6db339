import itertools
import operator

import pytest

from runtime.circuit import STALE, Circuit, CircuitError, Keep, Program
from runtime.evaluate import Scan


def run(c, *scans):
    """The outputs of each scan, given as (inputs, elapsed_ms, command)."""
    program, images = c.freeze(), []
    state = program.cold_state()
    for fed in scans:
        scan = Scan(program, state, *fed)
        images.append(dict(zip(program.output_slots, scan.outputs(), strict=True)))
        state = scan.state_after()
    return images


MISTAKES = {
    "cannot test it": lambda c, bit, num: bit and bit,
    "do not make gates": lambda c, bit, num: num == 3,
    "declared twice": lambda c, bit, num: c.input("bit"),
    "next value twice": lambda c, bit, num: (latch := c.latch("l")).becomes(latch.becomes(bit)),
    "no next value was given to l": lambda c, bit, num: (c.latch("l"), c.freeze()),
    "clamp its operands": lambda c, bit, num: num * num * num,
    "may not fit in 32 bits": lambda c, bit, num: c.status("square", num * num),
    "expected a Bit of this circuit": lambda c, bit, num: bit & Circuit().true,
    "expected a Num": lambda c, bit, num: num + 1.5,
    "must rise": lambda c, bit, num: c.register("r", 0, 5, init=6),
    "cannot have a rest value": lambda c, bit, num: c.latch("l", rest=True),
    "is not a number": lambda c, bit, num: c.num("bit"),
    "there is no command": lambda c, bit, num: c.given("GO"),
    "needs output lamp": lambda c, bit, num: (c.echo("e", of="lamp", sampled_with="num"), c.freeze()),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_wiring_mistake_is_an_error_at_build_time(message):
    c = Circuit()
    with pytest.raises(CircuitError, match=message):
        MISTAKES[message](c, c.input("bit").value, c.analog("num", 0, 2**30).value)


def test_equal_gates_are_made_once_and_constants_fold():
    c = Circuit()
    a, b = c.input("a").value, c.input("b").value
    assert (a & b).index == (a & b).index
    assert (a & True).index == (~~a).index == a.index
    assert (a | True).index == (c.analog("n", 0, 9).value < 10).index == c.true.index


OPERATIONS = {
    **{f.__name__: (f, f) for f in [operator.add, operator.sub, operator.mul]},
    **{f.__name__: (f, f) for f in [operator.lt, operator.le, operator.gt, operator.ge]},
    "div": (operator.floordiv, lambda a, b: a // b if b else 0),
    "mod": (operator.mod, lambda a, b: a % b if b else 0),
    "equals": (lambda a, b: a.equals(b), operator.eq),
    "at_most": (lambda a, b: a.at_most(b), min),
    "at_least": (lambda a, b: a.at_least(b), max),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_on_numbers_is_pythons_and_stays_in_its_range(name):
    wire, expected = OPERATIONS[name]
    for (lo_a, hi_a), (lo_b, hi_b) in itertools.product([(-5, -2), (-3, 4), (0, 3), (3, 6)], repeat=2):
        c = Circuit()
        b = c.register("b", lo_b, hi_b, init=lo_b, keep=Keep.ALWAYS)
        b.becomes(b)
        result = wire(c.analog("a", lo_a, hi_a, safe=lo_a).value, b)
        program = c.freeze()
        node, state = program.nodes[result.index], program.cold_state()
        for x, y in itertools.product(range(lo_a, hi_a + 1), range(lo_b, hi_b + 1)):
            state[program.cell_slots["b"]] = y
            assert node.lo <= Scan(program, state, [x], 0).value(result.index) == expected(x, y) <= node.hi


def test_an_unread_input_takes_its_safe_value_and_a_wild_one_is_clamped():
    c = Circuit()
    reading = c.analog("in", -10, 10, safe=3)
    c.status("value", reading.value)
    c.status("valid", reading.valid)
    images = run(c, ([STALE], 0), ([99], 0), ([-99], 0))
    assert [(image["value"], image["valid"]) for image in images] == [(3, 0), (10, 1), (-10, 1)]


def test_an_edge_is_never_seen_in_the_first_scan_and_an_off_delay_starts_on():
    c = Circuit()
    key = c.input("key").value
    c.status("rose", c.rising("was", key))
    c.status("held", c.off_delay("hold", ~key, 100))
    images = run(c, ([1], 0), ([1], 100), ([0], 0), ([1], 0))
    assert [(image["rose"], image["held"]) for image in images] == [(0, 1), (0, 0), (0, 1), (1, 1)]


def test_a_request_waits_for_a_scan_with_no_command_from_outside():
    c = Circuit()
    c.status("auto", c.command("AUTO", allowed=c.true))
    c.command("REFUSED", allowed=c.false)
    c.request("AUTO", when=c.first_scan)
    images = run(c, ([], 0, 0), ([], 0, 2), ([], 0, 0), ([], 0, 0), ([], 0, 1))
    assert [image["auto"] for image in images] == [0, 0, 1, 0, 1]
    assert [image[Program.ACCEPTED] for image in images] == [0, 0, 0, 0, 1]


def test_a_command_that_is_never_requested_comes_from_outside_alone_and_leaves_the_queue_be():
    c = Circuit()
    c.status("auto", c.command("AUTO", allowed=c.true))
    c.status("hand", c.command("HAND", allowed=c.true))
    c.request("AUTO", when=c.first_scan)
    images = run(c, ([], 0, 0), ([], 0, 2), ([], 0, 0), ([], 0, 0))
    assert [(image["auto"], image["hand"]) for image in images] == [(0, 0), (0, 1), (1, 0), (0, 0)]


def test_state_that_only_claims_read_does_not_run_but_changes_the_digest():
    def build(watched):
        c = Circuit()
        key = c.input("key").value
        c.output("lamp", key)
        if watched:
            c.prove("kind", "text", c.previous("ghost", key))
        return c.freeze()

    assert "ghost" not in build(True).cell_slots
    assert build(True).state_size == build(False).state_size
    assert build(True).digest == build(True).digest != build(False).digest
