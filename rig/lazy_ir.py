"""The LLVM IR that drives the lazy channel's parts. It is the same for every program, but for its tables.

A flag is one bit of the channel's memory, and its number counts bits from the start. A part is flagged while
it is due to run. A cell is flagged while it is alive: it changed in the last scan, or is a timer that counts.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from runtime.channels.native_ir import PARAMETERS, Memory

FLAGS_PER_WORD = 32

# Raises the flags of word W, which are listed in @flags from @first_flag[W] up to @first_flag[W + 1].
RAISE = """
define private void @raise(ptr %m, i64 %word) nounwind {
start:
  %from_at = getelementptr i32, ptr @first_flag, i64 %word
  %from = load i32, ptr %from_at
  %to_at = getelementptr i32, ptr %from_at, i64 1
  %to = load i32, ptr %to_at
  br label %test
test:
  %n = phi i32 [%from, %start], [%following, %raise]
  %more = icmp ult i32 %n, %to
  br i1 %more, label %raise, label %done
raise:
  %flag_at = getelementptr i32, ptr @flags, i32 %n
  %flag = load i32, ptr %flag_at
  %row = udiv i32 %flag, 32
  %column = urem i32 %flag, 32
  %bit = shl i32 1, %column
  %row_at = getelementptr i32, ptr %m, i32 %row
  %before = load i32, ptr %row_at
  %after = or i32 %before, %bit
  store i32 %after, ptr %row_at
  %following = add i32 %n, 1
  br label %test
done:
  ret void
}"""

PUT = """
define private void @put(ptr %m, i64 %word, i32 %value) nounwind {
  %place = getelementptr i32, ptr %m, i64 %word
  %old = load i32, ptr %place
  %same = icmp eq i32 %old, %value
  br i1 %same, label %done, label %changed
changed:
  store i32 %value, ptr %place
  tail call void @raise(ptr %m, i64 %word)
  ret void
done:
  ret void
}"""

# Puts those of `count` new values that differ in their words, which are listed at `words`.
PUT_ALL = """
define private void @put_all(ptr %m, ptr %values, ptr %words, i64 %count) nounwind {
start:
  br label %test
test:
  %n = phi i64 [0, %start], [%following, %compare], [%following, %changed]
  %more = icmp ult i64 %n, %count
  br i1 %more, label %compare, label %done
compare:
  %following = add i64 %n, 1
  %word_at = getelementptr i32, ptr %words, i64 %n
  %listed = load i32, ptr %word_at
  %word = zext i32 %listed to i64
  %old_at = getelementptr i32, ptr %m, i64 %word
  %new_at = getelementptr i32, ptr %values, i64 %n
  %was = load i32, ptr %old_at
  %is = load i32, ptr %new_at
  %same = icmp eq i32 %was, %is
  br i1 %same, label %test, label %changed
changed:
  call void @put(ptr %m, i64 %word, i32 %is)
  br label %test
done:
  ret void
}"""

# Does `body` for each raised flag %n in some words, in order, including those that are raised ahead of it.
# The body ends by going to %lower, which lowers the flag, or to %keep.
FOR_EACH_FLAG = """
define private void @{name}(ptr %m, i64 %elapsed, i64 %command) nounwind {{
start:
  %rows = getelementptr i32, ptr %m, i64 {first}
  br label %test
test:
  %row = phi i32 [0, %start], [%next_row, %look]
  %more = icmp ult i32 %row, {words}
  br i1 %more, label %look, label %done
look:
  %ahead = phi i32 [-1, %test], [%beyond, %keep]
  %next_row = add i32 %row, 1
  %row_at = getelementptr i32, ptr %rows, i32 %row
  %flags = load i32, ptr %row_at
  %left = and i32 %flags, %ahead
  %none = icmp eq i32 %left, 0
  br i1 %none, label %test, label %found
found:
  %column = call i32 @llvm.cttz.i32(i32 %left, i1 true)
  %beyond = shl i32 -2, %column
  %row_start = mul i32 %row, 32
  %number = add i32 %row_start, %column
  %n = zext i32 %number to i64
{body}
lower:
  %bit = shl i32 1, %column
  %raised = load i32, ptr %row_at
  %lowered = xor i32 %raised, %bit
  store i32 %lowered, ptr %row_at
  br label %keep
keep:
  br label %look
done:
  ret void
}}"""

# Advances a timer that is merely counting. When its time is up, that is left to its part, which is flagged.
COUNT = """
  %word = add i64 %n, {state}
  %place = getelementptr i32, ptr %m, i64 %word
  %before = load i32, ptr %place
  %end_at = getelementptr i32, ptr @ends, i64 %n
  %end = load i32, ptr %end_at
  %started = icmp ne i32 %before, 0
  %unfinished = icmp ult i32 %before, %end
  %running = and i1 %started, %unfinished
  br i1 %running, label %runs, label %lower
runs:
  %step = trunc i64 %elapsed to i32
  %after = add i32 %before, %step
  %short = icmp ult i32 %after, %end
  br i1 %short, label %counts, label %expires
counts:
  %next_at = getelementptr i32, ptr %place, i64 {to_next}
  store i32 %after, ptr %next_at
  br label %keep
expires:
  call void @raise(ptr %m, i64 %word)
  br label %keep"""

# The results of part N are for the words that are listed in @results, from @first_result[N] on.
RUN = """
  %part_at = getelementptr ptr, ptr @parts, i64 %n
  %part = load ptr, ptr %part_at
  call void %part(ptr %m, i64 %elapsed, i64 %command)
  %from_at = getelementptr i64, ptr @first_result, i64 %n
  %from = load i64, ptr %from_at
  %to_at = getelementptr i64, ptr %from_at, i64 1
  %to = load i64, ptr %to_at
  %count = sub i64 %to, %from
  %words = getelementptr i32, ptr @results, i64 %from
  %values = getelementptr i32, ptr %m, i64 {results}
  call void @put_all(ptr %m, ptr %values, ptr %words, i64 %count)
  br label %lower"""

# Gives a cell its next value. The parts that this flags run in the next scan. A timer flags none here.
ADVANCE = """
  %word = add i64 %n, {state}
  %place = getelementptr i32, ptr %m, i64 %word
  %next_at = getelementptr i32, ptr %place, i64 {to_next}
  %value = load i32, ptr %next_at
  %end_at = getelementptr i32, ptr @ends, i64 %n
  %end = load i32, ptr %end_at
  %is_timer = icmp ne i32 %end, 0
  br i1 %is_timer, label %timer, label %other
timer:
  store i32 %value, ptr %place
  br label %keep
other:
  call void @put(ptr %m, i64 %word, i32 %value)
  br label %keep"""

STEP = """
declare i32 @llvm.cttz.i32(i32, i1)
declare i32 @memcmp(ptr, ptr, i64)
define void @step(ptr %m, i64 %elapsed, i64 %command) nounwind {{
  %elapsed_word = trunc i64 %elapsed to i32
  call void @put(ptr %m, i64 {elapsed}, i32 %elapsed_word)
  %command_word = trunc i64 %command to i32
  call void @put(ptr %m, i64 {command}, i32 %command_word)
  %incoming = getelementptr i32, ptr %m, i64 {incoming}
  %bytes = mul i64 {inputs}, 4
  %order = call i32 @memcmp(ptr %m, ptr %incoming, i64 %bytes)
  %same = icmp eq i32 %order, 0
  br i1 %same, label %scan, label %take_in
take_in:
  call void @put_all(ptr %m, ptr %incoming, ptr @inputs, i64 {inputs})
  br label %scan
scan:
  call void @count(ptr %m, i64 %elapsed, i64 %command)
  call void @run(ptr %m, i64 %elapsed, i64 %command)
  call void @advance(ptr %m, i64 %elapsed, i64 %command)
  ret void
}}"""


class Flags(NamedTuple):
    """One for each of `size` things, in the words from `word` on."""

    word: int
    size: int

    @property
    def words(self) -> int:
        return -(-self.size // FLAGS_PER_WORD)

    def number(self, n: int) -> int:
        return self.word * FLAGS_PER_WORD + n


class Places(NamedTuple):
    """The words that the lazy channel adds to the memory."""

    elapsed: int
    command: int
    results: int  # the first of those in which a part leaves its results
    parts: Flags
    cells: Flags
    outputs: Flags  # a single one, which any change of an output raises


class Tables(NamedTuple):
    raises: Sequence[Sequence[int]]  # for each word: the flags that a change of it raises
    results: Sequence[Sequence[int]]  # for each part: the words that its results are for
    ends: Sequence[int]  # for each cell: the count at which it is done, or 0 if it is no timer


def driver(memory: Memory, places: Places, tables: Tables) -> str:
    """The module that defines `step`. It puts `memory.inputs` in the first words, which parts read."""
    parts = [f"@part{n}" for n in range(places.parts.size)]
    inputs = memory.inputs.stop - memory.inputs.start
    cells = {"state": memory.state.start, "to_next": memory.next.start - memory.state.start}
    return "\n".join(
        [
            *(f"declare void {part}{PARAMETERS}" for part in parts),
            _table("parts", "ptr", parts),
            _table("inputs", "i32", range(inputs)),
            _table("ends", "i32", tables.ends),
            _table("first_flag", "i32", _starts(tables.raises)),
            _table("flags", "i32", [flag for flags in tables.raises for flag in flags]),
            _table("first_result", "i64", _starts(tables.results)),
            _table("results", "i32", [word for words in tables.results for word in words]),
            RAISE,
            PUT,
            PUT_ALL,
            _for_each("count", places.cells, COUNT.format(**cells)),
            _for_each("run", places.parts, RUN.format(results=places.results)),
            _for_each("advance", places.cells, ADVANCE.format(**cells)),
            STEP.format(
                elapsed=places.elapsed, command=places.command, incoming=memory.inputs.start, inputs=inputs
            ),
        ]
    )


def _starts(lists: Sequence[Sequence[int]]) -> list[int]:
    """Where each begins if they are joined, and where the last ends."""
    return list(accumulate(map(len, lists), initial=0))


def _for_each(name: str, flags: Flags, body: str) -> str:
    return FOR_EACH_FLAG.format(name=name, first=flags.word, words=flags.words, body=body)


def _table(name: str, kind: str, values: Sequence[object]) -> str:
    listed = ", ".join(f"{kind} {value}" for value in values)
    return f"@{name} = private constant [{len(values)} x {kind}] [{listed}]"
