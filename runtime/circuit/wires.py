"""Wires, and the gates that their operators make.

Equal gates are made once and constants are folded. Each number carries the range it can take, so
overflow is an error when the circuit is built and cannot happen when it runs.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NoReturn

from runtime.circuit.program import AND, CONST, NOT, OR, Node, Op

LIMIT = 2**62
COPY = 1  # as a gate's param, it only keeps the gate apart from an equal one


class CircuitError(Exception):
    """A block is wired wrongly. Raised at build time."""


class Gates:
    """The node store behind a circuit's wires."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.phrases: dict[int, tuple[str, str]] = {}
        self.final: set[tuple[int, int]] = set()
        self.stand_ins: dict[int, list[int]] = {}
        self.nexts: dict[int, int] = {}  # STATE node: the node of its next value
        self._known: dict[tuple[object, ...], int] = {}  # by Node
        self.false = self.bit(Op.CONST, param=0)
        self.true = self.bit(Op.CONST, param=1)

    def add(self, node: Node) -> int:
        index = self._known.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def copy_of(self, index: int) -> int:
        """A node with the same value. Gates that are made from it are shared with none made from `index`."""
        node = self.nodes[index]
        if node.is_bit:
            return self.add(Node(Op.AND, (index, index), COPY, 0, 1, True))
        return self.add(Node(Op.SELECT, (self.true.index, index, index), COPY, node.lo, node.hi, False))

    def bit(self, op: Op, *args: int, param: int = 0) -> Bit:
        """A large site makes a million of these, so a Node is built only for a gate that is new."""
        index = self._known.get(fields := (op, args, param, 0, 1, True))
        return Bit(self, self.add(Node._make(fields)) if index is None else index)

    def num(self, op: Op, *args: int, lo: int, hi: int, param: int = 0) -> Num:
        if lo < -LIMIT or hi > LIMIT:
            raise CircuitError(f"a result could reach {max(-lo, hi)}, beyond 2**62: clamp its operands")
        if lo == hi:
            op, args, param = Op.CONST, (), lo
        return Num(self, self.add(Node(op, args, param, lo, hi, False)))

    def as_bit(self, value: Bit | bool) -> Bit:
        if isinstance(value, bool):
            return self.true if value else self.false
        if not isinstance(value, Bit) or value.gates is not self:
            raise CircuitError(f"expected a Bit of this circuit, got {type(value).__name__}")
        return value

    def as_num(self, value: Num | int) -> Num:
        if isinstance(value, int):
            return self.num(Op.CONST, lo=int(value), hi=int(value))
        if not isinstance(value, Num) or value.gates is not self:
            raise CircuitError(f"expected a Num of this circuit or an int, got {type(value).__name__}")
        return value

    def all(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._join(AND, bits, neutral=self.true, decisive=self.false)

    def any(self, bits: Iterable[Bit | bool]) -> Bit:
        return self._join(OR, bits, neutral=self.false, decisive=self.true)

    def pair(self, op: Op, one: Bit, two: Bit | bool) -> Bit:
        """As `all` or `any`, at half their cost. Most gates join two wires, and neither is a constant."""
        if type(two) is Bit and two.gates is self:
            a, b, last_constant = one.index, two.index, self.true.index
            if a != b and a > last_constant and b > last_constant:
                return self.bit(op, a, b)
        return self.all((one, two)) if op is AND else self.any((one, two))

    def _join(self, op: Op, bits: Iterable[Bit | bool], neutral: Bit, decisive: Bit) -> Bit:
        args: dict[int, None] = {}
        for bit in bits:
            args[(bit if type(bit) is Bit and bit.gates is self else self.as_bit(bit)).index] = None
        args.pop(neutral.index, None)
        if decisive.index in args:
            return decisive
        if len(args) > 1:
            return self.bit(op, *args)
        return Bit(self, next(iter(args))) if args else neutral


class Wire:
    __slots__ = ("gates", "index")

    def __init__(self, gates: Gates, index: int) -> None:
        self.gates = gates
        self.index = index

    def __bool__(self) -> NoReturn:
        raise CircuitError(
            "a wire has no value while the circuit is being built, so `if`, `and`, `or` and `not` cannot "
            "test it: use `&`, `|`, `~` or `.select(a, b)`"
        )

    def __eq__(self, other: object) -> NoReturn:
        raise CircuitError("`==` and `!=` do not make gates: use `.equals(x)` on a Num, or `^` on a Bit")

    def _becomes(self, value: Wire) -> None:
        if self.index in self.gates.nexts:
            raise CircuitError("a latch or register was given its next value twice")
        self.gates.nexts[self.index] = value.index


class Bit(Wire):
    __slots__ = ()

    def __and__(self, other: Bit | bool) -> Bit:
        return self.gates.pair(AND, self, other)

    def __or__(self, other: Bit | bool) -> Bit:
        return self.gates.pair(OR, self, other)

    def __xor__(self, other: Bit | bool) -> Bit:
        other = self.gates.as_bit(other)
        return (self & ~other) | (~self & other)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> Bit:
        node = self.gates.nodes[self.index]
        if node.op is CONST:
            return self.gates.as_bit(not node.param)
        if node.op is NOT:
            return Bit(self.gates, node.args[0])
        return self.gates.bit(NOT, self.index)

    def implies(self, other: Bit | bool) -> Bit:
        return ~self | other

    def either(self, then: Bit | bool, otherwise: Bit | bool) -> Bit:
        """Choose between two bits."""
        return (self & then) | (~self & otherwise)

    def select(self, then: Num | int, otherwise: Num | int) -> Num:
        """Choose between two numbers."""
        a, b = self.gates.as_num(then), self.gates.as_num(otherwise)
        if self.index == self.gates.true.index or a.index == b.index:
            return a
        if self.index == self.gates.false.index:
            return b
        return self.gates.num(Op.SELECT, self.index, a.index, b.index, lo=min(a.lo, b.lo), hi=max(a.hi, b.hi))

    def says(self, true: str = "", false: str = "") -> Bit:
        """Give `why` words for this wire. It looks through a wire that has none for its present value."""
        node = self.gates.nodes[self.index]
        if node.op is Op.NOT:
            (~self).says(false, true)
        elif node.op is not Op.CONST:
            known_false, known_true = self.gates.phrases.get(self.index, ("", ""))
            self.gates.phrases[self.index] = (known_false or false, known_true or true)
        return self

    def plainly(self, value: bool) -> Bit:
        """With this value the wire needs no explaining: `why` gives its words, if any, and no causes."""
        node = self.gates.nodes[self.index]
        self.gates.final.add(
            (node.args[0], int(not value)) if node.op is Op.NOT else (self.index, int(value))
        )
        return self

    def told_by(self, other: Bit) -> None:
        """While both are true, `why` speaks of `other` in this wire's place. The logic never computes it."""
        self.gates.stand_ins.setdefault(self.index, []).append(other.index)

    def aside(self) -> Bit:
        """The same value, on a wire that `why` passes over. For a condition that is context, not cause."""
        if self.gates.nodes[self.index].op is Op.CONST:
            return self
        return self.gates.bit(Op.AND, self.index, self.index).plainly(True).plainly(False)


class Latch(Bit):
    """A bit of state. As a wire it is the value that the scan before left."""

    __slots__ = ()

    def becomes(self, value: Bit | bool) -> Bit:
        """Set what this scan leaves in the latch, and return that."""
        bit = self.gates.as_bit(value)
        self._becomes(bit)
        return bit

    def follows(self, *, set: Bit | bool, reset: Bit | bool) -> Bit:
        """Set wins over reset. Returns the new value."""
        return self.becomes((self & ~self.gates.as_bit(reset)) | set)


class Num(Wire):
    __slots__ = ()

    @property
    def lo(self) -> int:
        return self.gates.nodes[self.index].lo

    @property
    def hi(self) -> int:
        return self.gates.nodes[self.index].hi

    def _gate(self, op: Op, other: Num, *corners: int) -> Num:
        return self.gates.num(op, self.index, other.index, lo=min(corners), hi=max(corners))

    def __add__(self, other: Num | int) -> Num:
        b = self.gates.as_num(other)
        return self if b.lo == b.hi == 0 else self._gate(Op.ADD, b, self.lo + b.lo, self.hi + b.hi)

    def __sub__(self, other: Num | int) -> Num:
        b = self.gates.as_num(other)
        return self._gate(Op.SUB, b, self.lo - b.hi, self.hi - b.lo)

    def __mul__(self, other: Num | int) -> Num:
        b = self.gates.as_num(other)
        return self._gate(Op.MUL, b, *(x * y for x in (self.lo, self.hi) for y in (b.lo, b.hi)))

    def __floordiv__(self, other: Num | int) -> Num:
        b = self.gates.as_num(other)
        divisors = [y for y in (b.lo, -1, 0, 1, b.hi) if b.lo <= y <= b.hi]
        return self._gate(Op.DIV, b, *(x // y if y else 0 for x in (self.lo, self.hi) for y in divisors))

    def __mod__(self, other: Num | int) -> Num:
        b = self.gates.as_num(other)
        return self._gate(Op.MOD, b, min(0, b.lo + 1), max(0, b.hi - 1))

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: int) -> Num:
        return self.gates.as_num(other) - self

    def __rfloordiv__(self, other: int) -> Num:
        return self.gates.as_num(other) // self

    def __lt__(self, other: Num | int) -> Bit:
        b = self.gates.as_num(other)
        if self.hi < b.lo or self.lo >= b.hi:
            return self.gates.as_bit(self.hi < b.lo)
        return self.gates.bit(Op.LT, self.index, b.index)

    def __gt__(self, other: Num | int) -> Bit:
        return self.gates.as_num(other).__lt__(self)  # `<` would try a Register's `>` first, for ever

    def __le__(self, other: Num | int) -> Bit:
        return ~self.__gt__(other)

    def __ge__(self, other: Num | int) -> Bit:
        return ~self.__lt__(other)

    def equals(self, other: Num | int) -> Bit:
        b = self.gates.as_num(other)
        if self.index == b.index or self.hi < b.lo or self.lo > b.hi:
            return self.gates.as_bit(self.index == b.index)
        return self.gates.bit(Op.EQ, self.index, b.index)

    def at_most(self, other: Num | int) -> Num:
        """The smaller of the two."""
        b = self.gates.as_num(other)
        if self.hi <= b.lo:
            return self
        choice = ((b < self).index, b.index, self.index)
        return self.gates.num(Op.SELECT, *choice, lo=min(self.lo, b.lo), hi=min(self.hi, b.hi))

    def at_least(self, other: Num | int) -> Num:
        """The larger of the two."""
        b = self.gates.as_num(other)
        if self.lo >= b.hi:
            return self
        choice = ((self < b).index, b.index, self.index)
        return self.gates.num(Op.SELECT, *choice, lo=max(self.lo, b.lo), hi=max(self.hi, b.hi))

    def clamp(self, lo: int, hi: int) -> Num:
        return self.at_least(lo).at_most(hi)


class Register(Num):
    """A number of state. As a wire it is the value that the scan before left."""

    __slots__ = ()

    def becomes(self, value: Num | int) -> Num:
        """Set what this scan leaves in the register, clamped to its range, and return that."""
        clamped = self.gates.as_num(value).clamp(self.lo, self.hi)
        self._becomes(clamped)
        return clamped
