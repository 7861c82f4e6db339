"""The logic of each crossing remembers, counts and times what its observer does."""

from collections import defaultdict

from programs.crossing.links import Wires
from programs.interlocking.station import Station
from programs.lemmas.common import NARROW, same, tie_faults
from programs.lemmas.detection import tie_contacts, tie_head
from programs.lemmas.lamps import tie_lamp, tie_pacer
from programs.safety.crossing import SeenCrossings
from programs.safety.crossing.post import Post
from programs.safety.crossing.signals import Start
from programs.safety.entitlements import Entitlements
from programs.site.layout import Step
from runtime.circuit import Bit, Circuit, Num


def tie_crossings(station: Station, seen: SeenCrossings, entitlements: Entitlements) -> None:
    c, crossings = station.kit.c, station.crossings
    tie_faults(c, seen.faults_stood)
    for name, crossing in seen.each.items():
        _tie_state(c, crossing.post)
        _tie_sums(c, crossing.post, crossings[name].wires)
        _tie_lamps(c, crossing.post, crossings[name].wires)
        for start in seen.starts[name]:
            _tie_start(station, name, start)
        if crossing.post.plan.is_interlocked and c.has_cell(was_on := f"crossing.{name}.was_on"):
            over_road = (entitlements.on.get(track.piece) for track in crossing.tracks)
            is_entitled = c.any(held.before for held in over_road if held)
            c.lemma(
                f"crossing {name} has been on for each movement over it", is_entitled.implies(c.cell(was_on))
            )


def _tie_start(station: Station, crossing: str, start: Start) -> None:
    c, element = station.kit.c, start.element
    called, stopped = c.cell(f"{element}.called"), c.cell(f"{element}.stopping")
    is_excused = start.was_served | c.cell(f"crossing.{crossing}.{start.track}.late")
    in_time = ~c.cell(f"{element}.timely") & c.no_younger(start.head_start, c.cell(f"{element}.head_start"))
    c.lemma(f"the head start of {element} is real", is_excused | in_time)
    helds = (held for name in start.signals for held in station.locks.starting[name])
    layout, piece = station.kit.layout, start.road.piece
    step = Step(layout.track_segments[piece.track][piece.number], start.road.forward)
    line = layout.line_outwards(step)
    over_road = (x for x in helds if step in x.route.steps or (line and x.route.line == line))
    is_routed = c.any(held.stands for held in over_road if held.route.kind == "train")
    owed = (start.was_owed | start.was_stranded).implies(called) & start.was_owed.implies(
        is_routed | start.is_block
    )
    c.lemma(f"a train that {element} has invited is announced", owed & c.no_younger(start.stopped, stopped))


def _tie_lamps(c: Circuit, p: Post, wires: Wires) -> None:
    for name, lamp in p.lamps.items():
        tie_lamp(c, wires.lamps[name], lamp)
    filaments = {filament.name: filament for lamp in wires.lamps.values() for filament in lamp.filaments}
    for name, (was_dim, reads_dim) in p.dim.items():
        c.lemma(f"{name} is found dim", reads_dim.implies(filaments[name].reads_dim), exact=True)
        c.lemma(f"{name} is remembered as dim", was_dim.implies(c.cell(f"{name}.dim")))
    for rate, flash in p.flashes:
        c.lemma("a flash is no older than its cycle", c.no_younger(c.cell(f"flasher.{rate}.over"), flash))
    flasher = f"flasher.{p.plan.road_signals.flashes_per_minute}"
    if c.has_cell(f"{flasher}.running"):
        tie_pacer(c, flasher, p.flash)


def _tie_state(c: Circuit, p: Post) -> None:
    """What the logic has no cell for is left untied, so that the claims that need it fail."""
    ties: dict[str, list[Bit]] = defaultdict(list)
    for name, before in p.memories.items():
        if name.endswith((".late", ".has_delayed")):  # the logic may withhold its permits for longer
            ties[_piece(name)] += [before.implies(c.cell(name))] if c.has_cell(name) else []
        elif c.has_cell(name):
            ties[_piece(name)].append(same(c.cell(name), before))
    for name, watched, bound in p.timers:
        if c.has_cell(name):
            timer = c.cell(name)
            ties[_piece(name)] += [c.no_younger(watched, timer)] if bound != "most" else []
            ties[_piece(name)] += [c.no_younger(timer, watched)] if bound != "least" else []
    for piece, each in ties.items():
        c.lemma(f"{piece} is remembered and timed alike", c.all(each))
    for element in p.pairs:
        tie_contacts(c, element)
    for name, tally in p.tallies.items():
        c.lemma(f"{name} is remembered alike", c.cell_number(name).equals(tally), exact=tally.hi >= NARROW)


def _piece(name: str) -> str:
    """Such as "crossing Mill track1"."""
    return " ".join(name.split(".")[:3])


def _tie_sums(c: Circuit, p: Post, wires: Wires) -> None:
    for element, head in p.heads.items():
        tie_head(c, element, wires.heads[element], head)
    for name, wire in wires.sums.items():
        watched = p.sums[name]
        if isinstance(wire, Num) and isinstance(watched, Num):
            c.lemma(f"{name} is worked out alike", wire.equals(watched), exact=True)
        elif isinstance(wire, Bit) and isinstance(watched, Bit):
            c.lemma(f"{name} is judged alike", same(wire, watched), exact=name not in wires.controls)
