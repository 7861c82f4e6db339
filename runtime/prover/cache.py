"""Remembering that a program was proved, so that the controller starts at once.

An entry is named by a hash of the circuit, its claims and the prover's own source. Only a complete proof is
stored.
"""

import time
from pathlib import Path

from runtime.cache import Cache, key_of, source_key, user_cache
from runtime.circuit import Program
from runtime.prover.proof import prove
from runtime.prover.report import Progress, Report, Result

PROVED = b"proved"


def prove_cached(program: Program, folder: Path | None = None, progress: Progress | None = None) -> Report:
    """Like `prove`. A cache that cannot be read or written only costs time."""
    started = time.monotonic()
    cache = Cache(folder) if folder else user_cache("proofs")
    key = key_of(program.digest, _prover_source())
    if cache.get(key) == PROVED:
        results = tuple(Result(claim, "proved") for claim in program.claims)
        return Report(results, time.monotonic() - started, True, program.watching.assumptions)
    report = prove(program, progress=progress, saves_memory=True)
    if report.ok:
        cache.put(key, PROVED)
    return report


def _prover_source() -> str:
    return source_key("runtime.prover")
