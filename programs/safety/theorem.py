"""The theorem: entitlements of different movements do not meet, and nothing is taken from under one."""

from collections import defaultdict
from collections.abc import Iterator

from programs.safety.entitlements import Held
from programs.safety.overlaps import Overlap
from programs.safety.signals import KINDS
from programs.safety.station import SeenStation
from programs.safety.track import OFF_RAIL, OTHER, POSITIONS, Piece, Position
from runtime.circuit import Bit


def prove_theorem(seen: SeenStation) -> None:
    _movements_do_not_meet(seen)
    _new_movements_find_their_paths_free(seen)
    _overlaps_are_kept_free(seen)
    _points_stay(seen)
    _flanks_stay(seen)


def point_needs(seen: SeenStation) -> dict[tuple[str, Position], list[Held]]:
    """The entitlements that need each point or derailer in each position."""
    needs: dict[tuple[str, Position], list[Held]] = defaultdict(list)
    for piece, held in seen.entitlements.on.items():
        for need in piece.needs.items():
            needs[need].append(held)
    for overlap in seen.all_overlaps:
        for need in overlap.run.needs.items():
            needs[need].append(overlap.held)
    for signal, held in seen.starts.items():
        for derailer in seen.derailers_at(signal):
            needs[derailer, OFF_RAIL].append(held)
    return needs


def _movements_do_not_meet(seen: SeenStation) -> None:
    """A section takes one movement. Nor may another come within fouling distance, across a joint."""
    watch, entitlements = seen.watch, seen.entitlements
    meets: dict[str | None, list[Bit]] = defaultdict(list)
    for piece, held in entitlements.on.items():
        beside = seen.fouling.moving[piece]
        meets[piece.section].append(held.now & watch.any([held.stranded, *map(entitlements.holds, beside)]))
    for section, each in meets.items():
        earlier = watch.false
        for use, _ in entitlements.ways_into(section or ""):
            each.append(earlier & entitlements.now[use])
            earlier |= entitlements.now[use]
        watch.prove(
            "exclusive", f"no two movements meet in section {section}, or foul of it", ~watch.any(each)
        )


def _new_movements_find_their_paths_free(seen: SeenStation) -> None:
    """Otherwise a second movement could inherit the path of one that has vanished from detection.

    Call-on may follow a train on its own path, since the driver goes on sight.
    """
    watch, before = seen.watch, seen.entitlements.before
    for path in seen.paths.all:
        first = next(iter(path.reaches))
        if (path.kind, first) in before and seen.site.signals[path.signal].kind != "block":
            is_free = seen.paths.along(
                path, lambda way: ~watch.any(before.get((k, way), False) for k in KINDS)
            )
            text = f"{path.signal} invites no {path.kind} onto the path of an earlier movement"
            is_new = path.on_clear_track & ~before[path.kind, first]
            seen.paths.prove(path, "exclusive", text, is_new.implies(is_free))


def _overlaps_are_kept_free(seen: SeenStation) -> None:
    for signal, overlaps in seen.overlaps.beyond.items():
        meets = seen.watch.any(bit for overlap in overlaps for bit in _meeting(seen, overlap))
        text = f"nothing but the onward train comes into the overlap beyond {signal}, or foul of it"
        seen.watch.prove("overlap", text, ~meets)


def _meeting(seen: SeenStation, overlap: Overlap) -> Iterator[Bit]:
    """Two overlaps may share track."""
    watch, entitlements, held = seen.watch, seen.entitlements, overlap.held
    for way in overlap.run.ways:
        beside = seen.fouling.moving[way.piece]
        yield held.now & watch.any([seen.is_crossed(way), *map(entitlements.holds, beside)])
        yield held.stranded & watch.any(map(entitlements.runs_over, [way.piece, *beside]))


def _points_stay(seen: SeenStation) -> None:
    watch, needs = seen.watch, point_needs(seen)
    for name, point in seen.points.machines.items():
        live = {at: watch.any(held.now for held in needs[name, at]) for at in POSITIONS}
        stranded = {at: watch.any(held.stranded for held in needs[name, at]) for at in POSITIONS}
        is_taken_away = (
            (live[at] | stranded[at]) & (point.driven[OTHER[at]] | live[OTHER[at]]) for at in POSITIONS
        )
        text = f"{point.label} stays as it is while a movement is entitled to it"
        watch.prove("locks-ahead", text, ~watch.any(is_taken_away))


def _flanks_stay(seen: SeenStation) -> None:
    watch, flanks, pieces = seen.watch, seen.flanks_kept, defaultdict[str | None, list[Piece]](list)
    for piece in seen.entitlements.on:
        pieces[piece.section].append(piece)
    for section, own in pieces.items():
        stays = watch.all(seen.entitlements.holds(piece).implies(flanks.protect(piece)) for piece in own)
        watch.prove("locks-ahead", f"a movement keeps its flank protection in section {section}", stays)
