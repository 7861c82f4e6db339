"""The paths that the observer follows along the points are the logic's routes.

These lemmas follow from the others within one scan, and are here only for speed. To suppose that one route
stands, or is cleared, settles most wires of a station. So that is supposed once for each route, in a hint
that draws all the conclusions. The lemmas then speak of the track alone.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from programs.interlocking.passages import Passage
from programs.lemmas.restart import RestartLemmas
from programs.lemmas.twins import Twins
from programs.safety.movements import Use
from programs.safety.paths import Path
from programs.safety.set_routes import SetRoutes
from programs.site.values import POSITIONS, other
from runtime.circuit import Bit


def state_path_lemmas(twins: Twins, routes: SetRoutes, restart: RestartLemmas) -> None:
    """Each kind is proved with the help of those before it."""
    _locked_points_stay(twins)
    _routes_invite(twins)
    _only_routes_invite(twins)
    for route in routes.all:
        is_locked = _along(twins, route.path, lambda use: twins.any_passage(use, twins.locks.held))
        _hint_route_by_route(twins, route.path, is_locked)
    _hint_at_flanks(twins)
    restart.hint_at_stranded_flanks()
    _track_in_use_is_locked(twins, routes)
    twins.c.summed_up(twins.seen.entitlements.invited.values())
    twins.c.summed_up(map(routes.over, twins.seen.entitlements.on))


def _along(twins: Twins, path: Path, holds: Callable[[Use], Bit]) -> Bit:
    """Wherever in the station the path invites a movement."""
    inside = ((way, reached) for way, reached in path.reaches.items() if way.section and not way.line_out)
    return twins.c.all((path.invites & reached).implies(holds((path.kind, way))) for way, reached in inside)


def _hint_route_by_route(
    twins: Twins, path: Path, of_path: Bit, of_passages: dict[Passage, Bit] | None = None
) -> None:
    """The path's own properties are taken along, since they would need the same cases."""
    c, routes = twins.c, twins.routes_of(path)
    of_path &= c.all(twins.seen.paths.claims[path])
    for held in routes:
        own = (of_passages[passage] for passage in held.passages) if of_passages else ()
        c.hint((path.invites & held.stands).implies(c.all([of_path, *own])))
    if routes:
        c.hint(of_path)


def _locked_points_stay(twins: Twins) -> None:
    for name, point in twins.seen.points.machines.items():
        locked, is_held = twins.locks.points[name], twins.station.restart.points[name]
        facts = ((locked[at] | is_held).implies(~point.driven[other(at)]) for at in POSITIONS)
        twins.c.lemma(f"{point.label} is not driven from under a lock", twins.c.all(facts))


def _routes_invite(twins: Twins) -> None:
    c, seen, invited = twins.c, twins.seen, twins.interlocking.invited
    facts = {passage: c.all(_when_invited(twins, passage)) for passage in twins.locks.passages}
    by_routes: dict[Passage, list[Bit]] = defaultdict(list)
    for path in (path for path in seen.paths.all if not path.is_escort):
        is_invited = _along(twins, path, lambda use: twins.any_passage(use, invited))
        is_protected = _along(twins, path, lambda use: seen.flanks_kept.protect(use[1].piece))
        _hint_route_by_route(twins, path, is_invited & is_protected, facts)
        for held in twins.routes_of(path):
            for passage in held.passages:
                by_routes[passage].append(path.invites & held.stands)
    escorts = c.any(seen.paths.escorts.values())
    for passage, fact in facts.items():
        c.hint((invited[passage] & ~escorts).implies(c.any(by_routes[passage])))
        c.lemma(f"a route is invited alike into section {passage.section}", invited[passage].implies(fact))


def _when_invited(twins: Twins, passage: Passage) -> Iterator[Bit]:
    seen = twins.seen
    if uses := twins.uses(passage):
        yield twins.station.release.kept[passage]
        yield from (seen.entitlements.invited[use] for use in uses)
        yield from (seen.points.machines[name].rests[at] for name, at in passage.part.flank.points.items())
    if passage.fronts:
        yield twins.c.any(twins.interlocking.invited[front] for front in passage.fronts)


def _only_routes_invite(twins: Twins) -> None:
    facts: dict[str | None, list[Bit]] = defaultdict(list)
    for use, is_invited in twins.seen.entitlements.invited.items():
        facts[use[1].section].append(is_invited.implies(twins.any_passage(use, twins.interlocking.invited)))
    for section, each in facts.items():
        twins.c.lemma(f"only a route invites into section {section}", twins.c.all(each))


def _hint_at_flanks(twins: Twins) -> None:
    """A movement is protected by the passage that it is entitled to, and so by whichever that may be."""
    c, before, kept = twins.c, twins.seen.entitlements.before, twins.seen.flanks_kept
    for passage, is_locked in twins.locks.held.items():
        if uses := twins.uses(passage):
            c.hint((is_locked & before[uses[0]]).implies(c.all(kept.protect(way.piece) for _, way in uses)))
    for (_, way), is_entitled in before.items():
        c.hint(is_entitled.implies(kept.protect(way.piece)))


def _track_in_use_is_locked(twins: Twins, routes: SetRoutes) -> None:
    facts: dict[str, list[Bit]] = defaultdict(list)
    for step, way in twins.ways.items():
        if step.forward and way.section and not way.line_out and not way.back.line_out:
            is_locked = twins.locks.over_segment(step.segment)
            is_kept = is_locked | twins.station.restart.sections[way.section]
            facts[way.section].append(routes.over(way.piece).implies(is_locked))
            facts[way.section].append(twins.seen.entitlements.holds(way.piece).implies(is_kept))
    for section, each in facts.items():
        twins.c.lemma(f"whatever uses section {section} has locked it", twins.c.all(each))
