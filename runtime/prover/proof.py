"""The two questions that can be put to the prover: is it proved, and if not, how does it fail?"""

import time
from collections.abc import Collection

from runtime.circuit import Claim, Program
from runtime.prover.report import Progress, Report, Result, no_progress
from runtime.prover.schedule import unproved

INDUCTION_LIMIT_S = 1800
SEARCH_LIMIT_S = 60


def prove(
    program: Program,
    *,
    workers: int = 2,
    progress: Progress | None = None,
    search_limit_s: float = SEARCH_LIMIT_S,
    saves_memory: bool = False,
) -> Report:
    """Give every claim its verdict. With one worker, no process is started.

    With `saves_memory`, a large program takes a little longer and half the memory.
    """
    started, progress = time.monotonic(), progress or no_progress
    goals = {claim.node for claim in program.claims}
    left = unproved(program, goals, workers, INDUCTION_LIMIT_S, saves_memory=saves_memory, progress=progress)
    traces = {}
    if left:
        from runtime.prover.search import find_traces  # it loads LLVM, 40 MB that a sound site is spared

        traces = find_traces(program, left, search_limit_s, progress)
    results = [
        Result(claim, "failed", traces[claim.node])
        if claim.node in traces
        else Result(claim, "unknown" if claim.node in left else "proved")
        for claim in program.claims
    ]
    return Report(tuple(results), time.monotonic() - started, assumptions=program.watching.assumptions)


def first_unproved(
    program: Program, kinds: Collection[str] | None = None, *, workers: int = 1
) -> Claim | None:
    """A claim of these kinds, or of any, that cannot be proved; None if all are. It seeks no trace.

    Claims of other kinds are proved only as far as these lean on them.
    """
    if missing := set(kinds or ()) - {claim.kind for claim in program.claims}:
        raise ValueError(f"the program has no claim of kind {', '.join(sorted(missing))}")
    goals = [claim for claim in program.claims if kinds is None or claim.kind in kinds]
    left = unproved(program, {claim.node for claim in goals}, workers, INDUCTION_LIMIT_S, stop_early=True)
    return next((claim for claim in goals if claim.node in left), None)
