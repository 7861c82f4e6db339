"""Reading a line of plain words, with a mend for each mistake."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

from runtime.files.toml import nearest

MAX_SECONDS = 7 * 86_400

_WORD = re.compile(r'\s*(?:#.*|((?:[^\s"]|"(?:[^"\\]|\\.)*")+)|(")|$)')
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_PLAIN = re.compile(r'[^\s"#]+')
_UNITS_MS = {"ms": 1, "s": 1000, "min": 60_000, "h": 3_600_000}


class Mistake(Exception):
    def __init__(self, what: str, mend: str) -> None:
        super().__init__(what)
        self.what, self.mend = what, mend


def split(line: str) -> list[str]:
    """Double quotes hold spaces together, anywhere in a word. `#` at the start of a word begins a comment."""
    line = re.sub("[“”„]", '"', unicodedata.normalize("NFC", line))
    words = []
    for found in _WORD.finditer(line):
        if found[2]:
            raise Mistake("a quotation mark is not closed", 'add the closing "')
        if found[1]:
            words.append(_QUOTED.sub(lambda quoted: re.sub(r"\\(.)", r"\1", quoted[1]), found[1]))
    return words


def join(words: Iterable[str]) -> str:
    """The line that `split` turns into these words."""
    return " ".join([word if _PLAIN.fullmatch(word) else _quoted(word) for word in words])


def _quoted(word: str) -> str:
    escaped = re.sub(r'(["\\])', r"\\\1", word)
    return f'"{escaped}"'


class Words:
    def __init__(self, words: Iterable[str]) -> None:
        self._words = list(words)

    def __bool__(self) -> bool:
        return bool(self._words)

    def next(self, what: str) -> str:
        if not self._words:
            raise Mistake("the line ends too soon", f"add {what}")
        return self._words.pop(0)

    def take(self, *keywords: str) -> str | None:
        """The next word, if it is one of these."""
        return self._words.pop(0) if self._words and self._words[0] in keywords else None

    def one_of(self, known: Collection[str], what: str) -> str:
        if not self._words:
            raise Mistake(f"the {what} is missing", nearest("", known))
        return check(self._words.pop(0), known, what)

    def until(self, *keywords: str) -> list[str]:
        """At least one word, and all that follow it before a keyword."""
        taken = [self.next("a name")]
        while self._words and self._words[0] not in keywords:
            taken.append(self._words.pop(0))
        return taken

    def number(self, what: str, lo: float = -math.inf, hi: float = math.inf) -> float:
        word = self.next(what)
        if not re.fullmatch(r"-?\d{1,12}(\.\d+)?", word):
            raise Mistake(f"{word!r} is not a number", f"give {what} in digits, with a point for decimals")
        if not lo <= float(word) <= hi:
            raise Mistake(f"{word} is out of range", f"give {what} from {lo:.12g} to {hi:.12g}")
        return float(word)

    def whole(self, what: str, lo: int, hi: int) -> int:
        if not (number := self.number(what, lo, hi)).is_integer():
            raise Mistake(f"{number:g} is not a whole number", f"give {what} without decimals")
        return int(number)

    def duration_ms(self) -> int:
        """As in `90 s`, `90s` or `1.5 min`."""
        if self._words and (joined := re.fullmatch(r"([\d.,]+)([a-z]+)", self._words[0])):
            self._words[:1] = joined.groups()
        ms = self.number("a time, such as 10 s", 0) * _UNITS_MS[self.one_of(_UNITS_MS, "unit of time")]
        if ms > MAX_SECONDS * 1000:
            raise Mistake("that is longer than a week", "give a shorter time")
        return round(ms)

    def end(self) -> None:
        if self._words:
            what = f"{join(self._words)!r} is not understood here"
            raise Mistake(what, "remove it, or put quotes round a name with spaces")


def check(word: str, known: Collection[str], what: str) -> str:
    if word not in known:
        raise Mistake(f"there is no {what} {word!r}", nearest(word, known))
    return word
