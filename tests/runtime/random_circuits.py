"""Random circuits, what is fed to them, and an exhaustive search of the small ones."""

import itertools
import operator
from array import array
from contextlib import suppress
from functools import partial

from hypothesis import strategies as st

from runtime.circuit import MAX_ELAPSED_MS, STALE, Circuit, CircuitError, Keep, Restart
from runtime.evaluate import Scan

WORD_MAX = 2**31 - 1
EDGES = [-WORD_MAX, -(2**16), -7, -2, -1, 0, 1, 2, 3, 7, 2**16, WORD_MAX]
ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.floordiv, operator.mod]
PRESET_MS = 2  # of a small program's timer

seeds = st.randoms(use_true_random=True)


class RandomCircuit:
    """Grows a circuit gate by gate. `values` are the constants, and the ends of ranges, that it may use."""

    def __init__(
        self, rng, values, *, inputs=3, analogs=2, latches=3, registers=2, timers=3, presets_ms=(1, 50)
    ):
        self.rng, self.values, self.presets_ms, self.timers_left = rng, values, presets_ms, timers
        c = self.c = Circuit()
        self.bits, self.nums, self.cells = [], [], []
        for n in range(inputs):
            reading = c.input(f"in.{n}", safe=rng.random() < 0.5)
            self.bits += [reading.value, reading.valid]
        for n in range(analogs):
            lo, hi, safe = self.range()
            reading = c.analog(f"analog.{n}", lo, hi, safe=safe)
            self.bits.append(reading.valid)
            self.nums.append(reading.value)
        for n in range(latches):
            self.bits.append(c.latch(f"latch.{n}", init=rng.random() < 0.3, keep=self.keep()))
            self.cells.append((self.bits[-1], self.bit))
        for n in range(registers):
            lo, hi, init = self.range()
            self.nums.append(c.register(f"register.{n}", lo, hi, init=init, keep=self.keep()))
            self.cells.append((self.nums[-1], self.num))

    def keep(self):
        return Keep.ALWAYS if self.rng.random() < 0.2 else Keep.NEVER

    def range(self):
        lo, hi = sorted(self.rng.sample(self.values, 2))
        return lo, hi, self.rng.choice([value for value in self.values if lo <= value <= hi])

    def bit(self):
        bit = self.rng.choice(self.bits)
        return ~bit if self.rng.random() < 0.4 else bit

    def num(self):
        if self.rng.random() < 0.25:
            return self.c.number(self.rng.choice(self.values))
        return self.rng.choice(self.nums)

    def grow(self, gates):
        c, rng, bit, num = self.c, self.rng, self.bit, self.num
        makers = [
            (self.bits, lambda: c.all(bit() for _ in range(rng.randint(2, 3)))),
            (self.bits, lambda: c.any(bit() for _ in range(rng.randint(2, 3)))),
            (self.bits, lambda: num() < num()),
            (self.bits, lambda: num().equals(num())),
            (self.bits, self.timer),
            (self.nums, lambda: rng.choice(ARITHMETIC)(num(), num())),
            (self.nums, lambda: rng.choice(ARITHMETIC)(num(), num())),
            (self.nums, lambda: bit().select(num(), num())),
        ]
        for _ in range(gates):
            wires, make = rng.choice(makers)
            with suppress(CircuitError):  # the result could overflow
                wires.append(make())

    def timer(self):
        self.timers_left -= 1
        if self.timers_left < 0:
            return self.bit() ^ self.bit()
        return self.c.on_delay(f"timer.{self.timers_left}", self.bit(), self.rng.choice(self.presets_ms))

    def add_commands(self, count):
        self.bits += [self.c.command("DO", str(n), allowed=self.bit()) for n in range(count)]

    def close_loops(self):
        for cell, pick in self.cells:
            cell.becomes(pick())


def wide_program(rng, gates):
    """Numbers reach the edges of 32 and 63 bits. About half of the wires are shown, high bits and low."""
    circuit = RandomCircuit(rng, EDGES, presets_ms=(1, 50, MAX_ELAPSED_MS, 2**30))
    c = circuit.c
    circuit.nums.append(c.elapsed_ms)
    circuit.add_commands(2)
    circuit.grow(gates)
    c.request("DO", "0", when=circuit.bit())
    circuit.close_loops()
    for n, bit in enumerate(circuit.bits):
        if rng.random() < 0.5:
            c.output(f"bit.{n}", bit)
    for n, num in enumerate(circuit.nums):
        if rng.random() < 0.5:
            c.status(f"low.{n}", num % WORD_MAX)
            c.status(f"clamped.{n}", num.clamp(-WORD_MAX, WORD_MAX))
    return c.freeze()


def wild_scan(rng, program):
    """Inputs, elapsed time and command, in range and out of it."""
    words = [STALE, 0, 1, *EDGES, rng.randint(-WORD_MAX, WORD_MAX), rng.randint(-100, 100)]
    elapsed_ms = rng.choice([-5, 0, 1, 49, 50, MAX_ELAPSED_MS, MAX_ELAPSED_MS + 1, 2**70])
    command = rng.choice([0, 0, 1, 2, 3, -1, 2**16 + 1, 2**64 + 1])
    return array("i", (rng.choice(words) for _ in program.inputs)), elapsed_ms, command


def small_program(rng):
    """Its claims are about state, so some are true only of the states that can be reached."""
    sizes = {"inputs": 1, "analogs": 0, "latches": 3, "registers": 1, "timers": 1}
    circuit = RandomCircuit(rng, [-1, 0, 1, 2], presets_ms=[PRESET_MS], **sizes)
    circuit.add_commands(1)
    circuit.grow(12)
    circuit.close_loops()
    for n in range(10):
        state = circuit.c.lemma if n % 2 else partial(circuit.c.prove, "random")
        state(str(n), circuit.c.any(circuit.bit() for _ in range(rng.randint(1, 3))))
    return circuit.c.freeze()


def watched_program(rng):
    """An observer with a latch and a timer watches logic with both. Lemmas put the timers in order."""
    c = Circuit()
    key = c.input("key").value
    latch = c.latch("latch", init=rng.random() < 0.3, keep=rng.choice(list(Keep)))

    def pick(*bits):
        one, two = (rng.choice([bit, bit, ~bit]) for bit in rng.sample(bits, 2))
        return rng.choice([one, one, one & two, one | two])

    timer = c.on_delay("timer", pick(key, key, latch), rng.randint(1, PRESET_MS))
    latch.becomes(pick(key, latch, timer))
    c.output("lamp", rng.choice([timer, timer, latch]))
    watch = c.observer()
    seen_key, lamp, memory = watch.input("key"), watch.output("lamp"), watch.latch("memory")
    running, anew = pick(seen_key, seen_key, memory), rng.random() < 0.5
    lasted = watch.lasted("timer", running, rng.randint(1, PRESET_MS), anew_after_restart=anew)
    memory.becomes(pick(seen_key, lamp, memory, watch.crashed))
    c.lemma("the logic's is older", c.no_younger(timer, lasted))
    c.lemma("the observer's is older", c.no_younger(lasted, timer))
    watch.prove("random", "in time", lasted.implies(lamp))
    watch.prove("random", "not early", lamp.implies(lasted))
    for n in range(3):
        claim = pick(lamp, memory, lasted) | pick(seen_key, lasted, watch.restarted)
        for hint in (claim, ~claim, c.false, lamp, memory):  # most are false, and must lend no help
            c.hint(hint)
            c.hint(hint, after=latch)
        c.summed_up([claim, running])
        watch.prove("random", str(n), claim)
    return c.freeze()


def violated_claims(program):
    """Every elapsed time from the preset up acts alike."""
    is_watched = program.watching.restart_cell is not None
    starts = [
        [c.rest] if is_watched or c.keep is Keep.NEVER else range(c.lo, c.hi + 1) for c in program.cells
    ]
    pending = list(itertools.product(*starts))
    seen, violated = set(pending), set()
    times_ms = range(PRESET_MS + 1) if any(cell.is_timer for cell in program.cells) else [0]
    restarts, commands = list(Restart) if is_watched else [Restart.NONE], range(len(program.commands) + 1)
    while pending:
        state = pending.pop()
        for restart, reading, *rest in itertools.product(restarts, [STALE, 0, 1], times_ms, commands):
            scan = Scan(program, program.restarted(state, restart), [reading], *rest)
            violated |= {claim for claim in program.claims if not scan.value(claim.node)}
            if (after := tuple(scan.state_after())) not in seen:
                seen.add(after)
                pending.append(after)
    return violated
