"""Integers as gates. A word is a list of literals in two's complement, lowest bit first and sign last."""

from collections.abc import Container

from runtime.prover.gates import FALSE, TRUE, Gates

Word = list[int]


def width(lo: int, hi: int) -> int:
    return max(max(hi, 0).bit_length(), (~min(lo, -1)).bit_length()) + 1


def constant(value: int) -> Word:
    if value in (0, 1):  # by far the most common
        return [TRUE, FALSE] if value else [FALSE]
    return [TRUE if value >> n & 1 else FALSE for n in range(width(value, value))]


def value_of(word: Word, true_literals: Container[int]) -> int:
    bits = [literal in true_literals for literal in word]
    return sum(bit << n for n, bit in enumerate(bits)) - (bits[-1] << len(bits))


def resized(word: Word, size: int) -> Word:
    return word[:size] + word[-1:] * (size - len(word))


def fitted(word: Word, lo: int, hi: int) -> Word:
    """The same number, known to lie in `lo..hi`, in the fewest bits."""
    word = resized(word, width(lo, hi))
    return [*word[:-1], FALSE] if lo >= 0 else word


def free(g: Gates, lo: int, hi: int) -> Word:
    """Any number in `lo..hi`. Bits that spell another stand for `lo`."""
    word = [g.free() for _ in range(width(lo, hi) - 1)] + [FALSE if lo >= 0 else g.free()]
    outside = g.any((less(g, word, constant(lo)), less(g, constant(hi), word)))
    return select(g, outside, constant(lo), word)


def select(g: Gates, choice: int, a: Word, b: Word) -> Word:
    return a if choice == TRUE else [g.either(choice, x, y) for x, y in _pairs(a, b)]


def equal(g: Gates, a: Word, b: Word) -> int:
    """By groups of bits, which comparisons of one word with many constants then share."""
    same = [-g.xor(x, y) for x, y in _pairs(a, b)]
    return g.all([g.all(same[:5]), g.all(same[5:])])


def less(g: Gates, a: Word, b: Word) -> int:
    *low, (sign_a, sign_b) = _pairs(a, b)
    result = FALSE
    for x, y in [*low, (sign_b, sign_a)]:
        result = _majority(g, -x, y, result)
    return result


def add(g: Gates, a: Word, b: Word, carry: int = FALSE) -> Word:
    total = []
    for x, y in _pairs(a, b, extra=1):
        half, first_carry = _half_adder(g, x, y)
        bit, second_carry = _half_adder(g, half, carry)
        total.append(bit)
        carry = -g.both(-first_carry, -second_carry)
    return total


def subtract(g: Gates, a: Word, b: Word) -> Word:
    return add(g, a, [-y for y in b], carry=TRUE)


def multiply(g: Gates, a: Word, b: Word) -> Word:
    total = constant(0)
    for n, y in enumerate(b):
        row = [FALSE] * n + [g.all((x, y)) for x in a]
        total = resized((subtract if n == len(b) - 1 else add)(g, total, row), len(a) + n + 1)
    return total


def divide(g: Gates, a: Word, b: Word) -> tuple[Word, Word]:
    """Quotient and remainder as `Op.DIV` and `Op.MOD` define them: long division, then the signs."""
    dividend, divisor = _negated_if(g, a[-1], a), _negated_if(g, b[-1], b)
    zero = quotient = rest = constant(0)
    for bit in reversed(dividend):
        rest = [bit, *rest[: len(divisor)]]
        reduced = subtract(g, rest, divisor)
        quotient = [-reduced[-1], *quotient]
        rest = [*select(g, reduced[-1], rest, reduced)[: len(rest) - 1], FALSE]
    signs_differ = g.xor(a[-1], b[-1])
    step_down = g.all((signs_differ, g.any(rest)))
    quotient = subtract(g, _negated_if(g, signs_differ, quotient), [step_down, FALSE])
    rest = add(g, _negated_if(g, a[-1], rest), select(g, step_down, b, zero))
    return select(g, g.any(b), quotient, zero), select(g, g.any(b), rest, zero)


def _negated_if(g: Gates, condition: int, word: Word) -> Word:
    return word if condition == FALSE else select(g, condition, subtract(g, constant(0), word), word)


def _half_adder(g: Gates, x: int, y: int) -> tuple[int, int]:
    """The sum and the carry, in three gates."""
    carry = g.both(x, y)
    return g.both(-carry, -g.both(-x, -y)), carry


def _majority(g: Gates, x: int, y: int, z: int) -> int:
    """(x and y) or ((x or y) and z)."""
    return -g.both(-g.both(x, y), -g.both(-g.both(-x, -y), z))


def _pairs(a: Word, b: Word, extra: int = 0) -> list[tuple[int, int]]:
    size = max(len(a), len(b)) + extra
    return list(zip(resized(a, size), resized(b, size), strict=True))
