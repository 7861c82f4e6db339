"""From a site file to its logic: check, derive the routes, wire the blocks, state the properties."""

from collections.abc import Callable, Iterator, Sequence

from programs.blocks import Extension, SiteBlock
from programs.claims import state_claims
from programs.crossing.timing import check_crossings, unsafe_crossings
from programs.diagnosis.causes import causes
from programs.elements.buttons import wired_buttons
from programs.elements.field import FieldWatch
from programs.elements.heater import heater
from programs.elements.power import power_supply
from programs.elements.sections import Detectors
from programs.interlocking.assemble import Interlocking
from programs.kit import Kit
from programs.logic import Logic
from programs.routes.braking import distants_too_near
from programs.routes.derive import derive_routes
from programs.routes.table import Route
from programs.site.aspects import unsafe_aspects
from programs.site.checks import Danger, Finding
from programs.site.layout import Layout
from programs.site.load import load_layout
from runtime.collector import collector_off
from runtime.files.problems import Problem
from runtime.files.toml import TomlFile, nearest


def load_routes(file: TomlFile) -> tuple[Layout, tuple[Route, ...]]:
    """Raises BadInput with every problem in the site. A site that is merely unsafe still loads."""
    layout, routes, _ = examine(file)
    return layout, routes


def examine(file: TomlFile) -> tuple[Layout, tuple[Route, ...], tuple[Problem, ...]]:
    """Like `load_routes`, and also what makes the site unsafe."""
    routes: list[Route] = []
    dangers: list[Problem] = []

    def derive(layout: Layout) -> Iterator[Finding]:
        derived, findings = derive_routes(layout)
        routes.extend(derived)
        passed = {
            step for route in routes if layout.site.signals[route.entry].is_main for step in route.steps
        }
        findings += distants_too_near(layout, passed)
        findings += _unsafe_aspects(layout, file)
        dangers.extend(file.problem(*found) for found in findings if isinstance(found, Danger))
        yield from (found for found in findings if not isinstance(found, Danger))
        yield from _check_routes(layout, derived)
        yield from _check_classes(layout)
        mistakes = list(check_crossings(layout))
        yield from mistakes
        dangers.extend(file.problem(*found) for found in (() if mistakes else unsafe_crossings(layout)))

    return load_layout(file, derive), tuple(routes), tuple(dangers)


def build_logic(
    file: TomlFile, load_block: Callable[[str], Extension] | None = None, *, with_proof: bool = True
) -> Logic:
    """`load_block` fetches each of the site's own Python files by the name that the site gives it.

    Without `with_proof` the same logic is built in half the time, for the rig alone: its one claim fails.
    """
    layout, routes, dangers = examine(file)
    if layout.site.blocks and load_block is None:
        raise ValueError("this site has blocks of its own: load it with blockpost.load_site")
    extensions = [load_block(name) for name in layout.site.blocks] if load_block else []
    return wire(layout, routes, extensions, dangers, with_proof)


@collector_off()
def wire(
    layout: Layout,
    routes: Sequence[Route],
    extensions: Sequence[Extension] = (),
    dangers: Sequence[Problem] = (),
    with_proof: bool = True,
) -> Logic:
    kit = Kit(layout)
    c, site = kit.c, kit.site
    watch = FieldWatch(kit)
    detectors = Detectors(kit)
    sections = detectors.sections

    all_stop = kit.alarms.report("state-lost", "station.state", c.false, at_cold_start=True).fault
    if site.power_supervision or site.converter_supervision:
        all_stop |= power_supply(kit)
    for name, settings in site.heaters.items():
        heater(kit, f"heater.{name}", settings)
    block = SiteBlock(kit)
    ports_before, commands_before = c.port_names, set(c.commands)
    for extension in extensions:
        extension.logic(block)
    own_counters = {f"counter.{words[0]}.uses" for words in c.commands.keys() - commands_before}
    own_ports = frozenset((c.port_names - ports_before) | own_counters)
    holds = block._take_holds()
    held_at_stop = {name: c.any([all_stop, *holds.get(name, [])]) for name in site.signals}

    interlocking = Interlocking(kit, routes, sections, held_at_stop, watch)
    if site.wired_desk:
        wired_buttons(kit)
    else:
        c.status("desk.buttons.counted", c.number(0))
    watch.finish()
    kit.alarms.finish()
    kit.desk.finish()

    for danger in dangers:
        c.prove("layout", f"{danger.what}; {danger.mend}", c.false)
    if with_proof:
        with c.numbers_tied():
            state_claims(interlocking, detectors)
        for extension in extensions:
            extension.properties(block)
    else:
        c.prove("layout", "the logic was built with its proof", c.false)
    return Logic(layout, tuple(routes), c.freeze(), tuple(kit.alarms.alarms), tuple(dangers), own_ports)


def _check_routes(layout: Layout, routes: Sequence[Route]) -> Iterator[Finding]:
    site = layout.site
    named: dict[str, Route] = {}
    for route in routes:
        if (twin := named.setdefault(route.name, route)) is not route:
            what = f"the routes from {route.entry} and from {twin.entry} would both be named {route.name}"
            yield ("signals", route.entry), what, "rename a signal, or the exit"
        if route.kind == "train" and site.signals[route.entry].main:
            for between in (name for step in route.steps[:-1] for name in layout.signals_at(step)):
                what = f"{between} stands between it and its group exit, so permitted would mean two things"
                yield ("signals", route.entry, "main"), what, f"remove {between}, or move it to {route.exit}"
    for name, signal in site.signals.items():
        exits = {route.exit for route in routes if route.entry == name} if signal.automatic_to else set()
        if signal.automatic_to and signal.automatic_to not in exits:
            what = f"no route leads from {name} to {signal.automatic_to!r}"
            yield ("signals", name, "automatic_to"), what, nearest(signal.automatic_to, exits)
    for line, steps in layout.line_steps.items():
        for name in (name for step in steps for name in layout.crossings_on(step)):
            if site.crossings[name].is_interlocked and site.lines[line].direction != "out":
                what = f"a train from {line} reaches it before any signal that could wait for it"
                yield ("crossings", name), what, "make it automatic, or put a protecting signal before it"


def _unsafe_aspects(layout: Layout, file: TomlFile) -> Iterator[Danger]:
    rules = layout.site.rules
    key = ("profile",) if "profile" in file.data else ("rules",)
    for what in unsafe_aspects(rules.heads, rules.aspects, rules.supervision.lamp_currents):
        yield Danger(key, what, "choose aspects in which a dead lamp can only restrict")


def _check_classes(layout: Layout) -> Iterator[Finding]:
    for code, alarm_class in layout.site.rules.classes.items():
        key, cause = ("rules", "classes", code), causes().get(code)
        if cause is None:
            yield key, f"there is no cause {code!r}", nearest(code, causes())
        elif not cause.settable and alarm_class != cause.default:
            yield key, f"{code} is always a {cause.default}", "remove this line"
