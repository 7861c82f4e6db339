"""What is always true of the logic's own locks."""

from programs.interlocking.locks import Held, OverlapLock
from programs.interlocking.passages import Passage
from programs.interlocking.setting import Setting
from programs.interlocking.station import Station
from programs.lemmas.common import same
from programs.site.values import POSITIONS, other
from runtime.circuit import Bit


def state_lock_lemmas(station: Station, setting: Setting) -> None:
    c, locks = station.kit.c, station.locks
    for passage in locks.passages:
        _passage(station, passage)
    for line, choices in locks.promised.items():
        c.lemma(f"line {line} is promised one overlap at most", c.at_most_one(x.latch for x in choices))
    for section in station.kit.layout.sections:
        _section(station, section)
    for held in locks.routes:
        _route(station, held)
    for name in station.machines:
        _point(station, setting, name)
    for to in locks.destinations.values():
        rears = (rear for last in locks.last_passages(to.name) for rear in last.rears)
        is_inside = to.arrived.implies(~locks.any_held(rears))
        has_arrived_first = c.cell(f"destination.{to.name}.pv_given").implies(to.arrived)
        c.lemma(f"a train arrives at {to.name} in order", is_inside & has_arrived_first)


def _passage(station: Station, passage: Passage) -> None:
    c, locks = station.kit.c, station.locks
    latch, helds, facts = locks.held[passage], locks.through[passage], []
    if passage.fronts:
        facts.append(latch.implies(locks.any_held(passage.fronts)))
    else:
        overlaps = [lock.latch for lock in locks.overlaps_beyond[passage]]
        facts += [c.any(overlaps).implies(latch), c.at_most_one(overlaps)]
        facts += [same(latch, c.any(held.set for held in helds)), c.at_most_one(held.set for held in helds)]
    if not passage.rears:
        facts.append(latch.implies(c.any(held.stands for held in helds)))
    facts.append(~(latch & c.first_scan))
    c.lemma(f"a route through section {passage.section} is released from the rear", c.all(facts))


def _route(station: Station, held: Held) -> None:
    c = station.kit.c
    in_order = [held.stands.implies(c.all([held.set, *(station.locks.held[p] for p in held.passages)]))]
    for entry, exit in held.route.extra_conflicts:
        in_order += [
            ~(held.set & x.set)
            for x in station.locks.starting[entry]
            if x.route.exit == exit and x is not held
        ]
    c.lemma(f"route {held.route.name} holds all its locks while it stands", c.all(in_order))


def _section(station: Station, section: str) -> None:
    c, locks = station.kit.c, station.locks
    holders = [(locks.held[passage], passage.part) for passage in locks.in_section[section]]
    c.lemma(f"one route at most holds section {section}", c.at_most_one(latch for latch, _ in holders))
    apart = [
        latch.implies(
            ~c.any(map(locks.over_segment, sorted(part.beside))) & _unheld(station, section, part.beside)
        )
        for latch, part in holders
    ]
    for lock in _starting_in(station, section):
        overlap = lock.overlap
        unheld = (_unheld(station, name, overlap.beside) for name in overlap.sections)
        apart.append(lock.latch.implies(c.all([locks.open_to_overlap(overlap), *unheld, ~c.first_scan])))
    c.lemma(f"whatever holds section {section} is fouled by no route, and by no restart", c.all(apart))


def _starting_in(station: Station, section: str) -> list[OverlapLock]:
    return [lock for lock in station.locks.overlaps if lock.overlap.sections[:1] == (section,)]


def _unheld(station: Station, section: str, beside: frozenset[int]) -> Bit:
    names = {section, *(station.kit.layout.segments[segment].section or "" for segment in beside)}
    return ~station.kit.c.any(station.restart.latches.get(f"section.{name}", False) for name in sorted(names))


def _point(station: Station, setting: Setting, name: str) -> None:
    c, machine = station.kit.c, station.machines[name]
    overlaps = [lock for lock in station.locks.overlaps if name in lock.overlap.points]
    locked = {
        at: station.locks.points[name][at] | c.any(x.latch for x in overlaps if x.overlap.points[name] == at)
        for at in POSITIONS
    }
    for at in POSITIONS:
        c.hint(~locked[at], after=~locked[at] & ~setting.wanted[name][at])
    is_held = station.restart.latches.get(f"point.{name}", c.false)
    wanted = [locked[at] | machine.running[at] for at in POSITIONS]
    stays = [locked[at].implies(~locked[other(at)] & ~machine.running[other(at)]) for at in POSITIONS]
    stays += [
        c.at_most_one(machine.running.values()),
        ~(is_held & c.any(wanted)),
        ~(c.first_scan & machine.moving),
    ]
    c.lemma(f"{machine.label} is locked one way, and runs no other", c.all(stays))
