"""The ways from a signal to the next place where a movement must stop.

A throat can hold exponentially many, so the search is best first and passes each step only a few times.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import count

from programs.routes.table import RouteKind
from programs.site.layout import Layout, Link, Step

Path = tuple[Link, ...]


def find_paths(layout: Layout, entry: str, kind: RouteKind, most: int) -> dict[str, list[Path]]:
    """By exit, up to `most` paths: those over the fewest diverging points first, then the shortest."""
    found: dict[str, list[Path]] = defaultdict(list)
    passes: Counter[Step] = Counter()
    order = count()
    frontier: list[tuple[int, int, int, Path]] = []

    @cache
    def usable(after: Step) -> list[Link]:
        return list(usable_links(layout, after))

    def extend(path: Path, after: Step, turns: int, length_m: int) -> None:
        for link in usable(after):
            if not _returns(layout, path, link):
                cost = (turns + (link.position == "diverging"), length_m + layout.length_m(link.step))
                heapq.heappush(frontier, (*cost, next(order), (*path, link)))

    extend((), layout.signal_spots[entry].step, 0, 0)
    while frontier:
        turns, length_m, _, path = heapq.heappop(frontier)
        step = path[-1].step
        passes[step] += 1
        if passes[step] > most or (kind == "shunt" and layout.line_outwards(step)):
            continue
        if exit := _exit_at(layout, step, kind):
            found[exit].append(path)
        else:
            extend(path, step, turns, length_m)
    return found


def usable_links(layout: Layout, step: Step) -> Iterator[Link]:
    """The ways on that the interlocking can detect and lock."""
    site = layout.site
    for link in layout.ahead(step):
        by_hand = [site.derailers[name].working == "hand" for name in layout.derailers_on(link.step)]
        by_hand += [site.points[link.point].working == "hand"] if link.point else []
        if layout.section(link.step) and not any(by_hand):
            yield link


def _returns(layout: Layout, path: Path, link: Link) -> bool:
    """Sections release in order, so a route cannot come back to one, or run over a segment twice."""
    section, segments = layout.section(link.step), layout.segments
    if path and layout.section(path[-1].step) == section:
        return any(link.step.segment == earlier.step.segment for earlier in path)
    return section in [segments[earlier.step.segment].section for earlier in path]


def _exit_at(layout: Layout, step: Step, kind: RouteKind) -> str | None:
    if kind == "shunt":
        signals = sorted(layout.signals_at(step), key=lambda name: layout.site.signals[name].is_main)
        signal = signals[0] if signals else None
    else:
        signal = layout.train_signal_at(step)
    port = layout.port_ahead(step)
    end = signal or (port.node if port and not layout.ahead(step) else None)
    return (layout.line_outwards(step) or end) if end and kind == "train" else end
