"""After RV, the observer and the logic see the same movement come to a stop.

Like the lemmas on paths, these are here only for speed. Each passage takes its fact over from the next.
"""

from programs.interlocking.passages import Passage
from programs.lemmas.twins import Twins


def state_stopping_lemmas(twins: Twins) -> None:
    _moves_alike(twins)
    for passage in reversed(twins.locks.passages):
        _is_cancelled_alike(twins, passage)


def _moves_alike(twins: Twins) -> None:
    c, entitled, release = twins.c, twins.seen.entitlements, twins.station.release
    for section, enters in entitled.entering.items():
        c.hint(enters.implies(release.entering.get(section, False)))
    moves = entitled.here_or_behind(entitled.before, lambda use: entitled.entering[use[1].section or ""])
    for passage in twins.locks.passages:
        if uses := twins.uses(passage):
            is_seen_to_move = twins.locks.held[passage] & moves[uses[-1]]
            text = f"a movement through section {passage.section} is seen to move alike"
            c.lemma(text, is_seen_to_move.implies(release.moves[passage]))


def _is_cancelled_alike(twins: Twins, passage: Passage) -> None:
    c, entitled, held = twins.c, twins.seen.entitlements, twins.locks.held
    cancelled = twins.station.release.cancelled
    if uses := twins.uses(passage):
        is_entitled = held[passage] & entitled.before[uses[0]]
        has_stopped = c.all(entitled.cancelled[use] for use in uses)
        for front in passage.fronts if len(passage.fronts) > 1 else ():
            c.hint((is_entitled & (held[front] & cancelled[front])).implies(has_stopped))
        text = f"a movement has stopped when section {passage.section} is taken from it"
        c.lemma(text, (is_entitled & cancelled[passage]).implies(has_stopped))
