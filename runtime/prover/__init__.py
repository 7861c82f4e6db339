"""Proves a program's claims on the very circuit that runs.

gates, words, frames        a scan as gates, exact or coarse
table, formula              the gates of a whole station as clauses, and those simplified
agenda, questions           which clauses the solver holds when, and its answers
coarse, exact, induction    what follows from what, with `subjects` to say which claims are near each other
schedule, processes         what is proved in the end, and by which worker
stuck                       which lemma is missing
search, trace               how the rest fails, where a real run shows it
aiger, cache                the circuit for other tools; proofs remembered
"""

from runtime.prover.aiger import to_aiger
from runtime.prover.cache import prove_cached
from runtime.prover.proof import first_unproved, prove
from runtime.prover.report import Progress, Report, Result, Trace
from runtime.prover.stuck import why_open

__all__ = [
    "Progress",
    "Report",
    "Result",
    "Trace",
    "first_unproved",
    "prove",
    "prove_cached",
    "to_aiger",
    "why_open",
]
