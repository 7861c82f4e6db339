"""No signal shows a speed that cannot be kept, or announces more than a train can rely on.

A signal that is nearer to the next than a train needs to stop cannot give the warning itself. So unless it
announces line speed, whatever announces it must give a warning too: of stop, or of caution.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from programs.safety.measures import metres_to_stop
from programs.safety.paths import Path, Paths
from programs.safety.signals import Signals
from programs.safety.speeds import Speeds
from programs.safety.track import Track, Way
from programs.site.aspects import Announced, Lit, magnet_words
from runtime.circuit import Bit, Observer

FLASH_SHARE = 0.75  # of a cycle: a lamp that burns longer looks steady


class Aspects:
    def __init__(self, watch: Observer, track: Track, signals: Signals, paths: Paths, speeds: Speeds) -> None:
        self._watch, self._track, self._site = watch, track, track.site
        self._signals, self._paths, self._speeds = signals, paths, speeds
        self.looks_steady: dict[str, list[Bit]] = {}  # by signal: the timers of lamps that must flash
        for name, plan in track.site.signals.items():
            if plan.is_main:
                self._prove_main(name, paths.of_trains[name])
            elif plan.is_announcer:
                self._prove_announcer(name, plan.main or "")
        for path in paths.all:
            if (group := track.site.signals[path.signal].main) and not path.is_escort:
                self._prove_departure(path, group)
        watch.assume(
            "A neighbour's last signal stands a braking distance before our first, and ours before his."
        )
        watch.assume("A driver who has had no announcement of a signal expects it at stop.")

    def may_announce(self, name: str, said: Announced) -> Bit:
        """Whether a signal in rear may say so much of this one."""
        signal = self._signals[name]
        if said == "stop":
            return self._watch.true
        if said == "caution":
            return ~signal.at_stop & ~signal.restricted
        warns_too_late = self._speeds.is_short(self._paths.of_trains[name]) & self._says_less_than_line(name)
        proceeds = ~signal.at_stop & ~warns_too_late
        return proceeds if said == "restricted" else proceeds & ~signal.restricted

    def _prove_main(self, name: str, path: Path) -> None:
        watch, signal, plan = self._watch, self._signals[name], self._site.signals[name]
        allowed = {said: self._beyond(path, said) for said in plan.head.line}
        self._paths.claims[path].append(self._prove_announcing(name, signal.proceeds, allowed))
        if plan.kind != "block":
            text = f"{name} shows a restricted aspect for a slow path"
            is_slow = signal.proceeds & self._speeds.needs_restriction(path)
            watch.prove("aspect", text, is_slow.implies(signal.restricted))
            self._prove_indicator(name, path, signal.proceeds)
        failed = {lamp: self._signals.has_failed(name, lamp) for lamp in plan.head.aspect_lamps}
        is_relied_on = [signal.lamps[lamp] & has_failed for lamp, has_failed in failed.items()]
        is_relied_on += [signal.invites & failed[lamp] for lamp in plan.head.last_resort_lamps]
        text = f"{name} falls back from a dead lamp, and to stop from its last proceed aspect"
        watch.prove("lamps", text, ~watch.any(is_relied_on))
        if "depart" in signal.lamps:
            told = watch.latch(f"signal.{name}.may_depart")
            may_depart = told.becomes((told | watch.accepted("TPP", name)) & ~signal.at_stop)
            text = f"the depart ring of {name} shows only beside proceed, and after TPP"
            watch.prove("lamps", text, signal.lamps["depart"].implies(may_depart))
        for magnet, job in plan.head.magnets.items():
            is_clear = watch.all([~signal.at_stop, ~signal.restricted, ~self._says_less_than_line(name)])
            may_pass = ~signal.at_stop | signal.may_call_on
            self._prove_magnet(name, magnet, is_clear if job == "warning" else may_pass)

    def _prove_announcer(self, name: str, main: str) -> None:
        watch, plan = self._watch, self._site.signals[name]
        has_failed = watch.any(self._signals.has_failed(name, lamp) for lamp in plan.lamps[1:])
        is_sound = self._signals.is_trusty(name) & ~has_failed
        allowed = {x: self.may_announce(main, x) & (is_sound | (x == "stop")) for x in plan.head.line}
        self._prove_announcing(name, watch.true, allowed)
        for magnet in plan.head.magnets:
            self._prove_magnet(name, magnet, ~self._says_less_than_line(name) & allowed["line"])
        if plan.kind == "distant" and self._gives_first_warning(name, main):
            needed_m = metres_to_stop(self._site, self._track.berths[name].piece.speed_kmh)
            text = f"{name} stands the {needed_m} m before {main} that a train needs to stop"
            watch.prove("braking", text, self._metres_to_main(name) >= needed_m)

    def _prove_departure(self, path: Path, group: str) -> None:
        """A limit signal starts a train only under proceed at its group exit, which gives it its speed."""
        watch, exit, name = self._watch, self._signals[group], path.signal
        leads_there = path.reaches.get(self._track.berths[group], watch.false)
        if path.kind == "shunt":
            text = f"{name} invites no shunting move that would take {group}'s proceed for its own"
            watch.prove("aspect", text, ~watch.all([path.invites, leads_there, exit.proceeds]))
            return
        starts = path.invites
        text = f"{name} starts a train only towards {group} at proceed"
        watch.prove("aspect", text, starts.implies(leads_there & ~exit.at_stop))
        is_slow = starts & self._speeds.needs_restriction(path)
        watch.prove(
            "aspect",
            f"{group} shows a restricted aspect for a slow way from {name}",
            is_slow.implies(exit.restricted),
        )
        self._prove_indicator(group, path, is_slow)

    def _prove_indicator(self, name: str, path: Path, when: Bit) -> None:
        if self._site.signals[name].speed_indicator:
            figure = self._watch.number(f"signal.{name}.speed")
            within = self._watch.all(
                meets.implies(figure <= kmh // 10) for kmh, meets in self._speeds.limits_kmh(path)
            )
            is_shown = self._signals[name].restricted.implies(figure > 0)
            text = f"{name} indicates a speed that the path from {path.signal} allows"
            self._watch.prove("aspect", text, when.implies(within & is_shown))

    def _prove_magnet(self, name: str, magnet: str, may_be_inactive: Bit) -> None:
        is_inactive = self._watch.output(f"signal.{name}.magnet_{magnet}")
        text = f"the {magnet_words(magnet)} of {name} is active when its aspect needs it"
        self._watch.prove("lamps", text, is_inactive.implies(may_be_inactive))

    def _prove_announcing(self, name: str, proceeds: Bit, allowed: Mapping[Announced, Bit]) -> Bit:
        """A glimpse says at least the least that it can mean. A lamp that stays on says what steady means.

        Returns the property on glimpses.
        """
        watch = self._watch
        truthful, too_long = [], defaultdict[str, list[Bit]](list)
        for in_force, aspects in self._tables(name):
            showing, glimpses = proceeds & in_force, self._glimpses(name, aspects)
            is_true = (bit & watch.any(allowed[said] for said in means) for bit, means in glimpses)
            truthful.append(showing.implies(watch.any(is_true)))
            for lit in aspects.values():
                steady = (said for said, other in aspects.items() if other.looks == set(lit.lamps))
                misleads = showing & self._are_lit(name, lit.lamps) & ~watch.any(allowed[x] for x in steady)
                for lamp in lit.flashing:
                    too_long[lamp].append(misleads)
        steady_ms = int(60_000 * FLASH_SHARE) // self._site.rules.flashes_per_minute
        timers = self.looks_steady[name] = [
            watch.lasted(f"signal.{name}.{lamp}.steady", watch.any(each), steady_ms, anew_after_restart=True)
            for lamp, each in too_long.items()
        ]
        for lamp, timer in zip(too_long, timers, strict=True):
            timer.says(f"the {lamp} of {name} burns steadily, and should flash")
        watch.prove("aspect", f"{name} announces no more than a train can rely on", watch.all(truthful))
        watch.prove("lamps", f"a flashing lamp of {name} never looks steady", ~watch.any(timers))
        return watch.all(truthful)

    def _says_less_than_line(self, name: str) -> Bit:
        """This glimpse cannot be part of an aspect that announces line speed."""
        return ~self._watch.any(
            in_force & glimpse
            for in_force, aspects in self._tables(name)
            for glimpse, means in self._glimpses(name, aspects)
            if "line" in means
        )

    def _glimpses(self, name: str, aspects: Mapping[Announced, Lit]) -> list[tuple[Bit, list[Announced]]]:
        """Each thing that the lamps may do in one scan, with all that it can announce."""
        means: dict[frozenset[str], list[Announced]] = defaultdict(list)
        for said, lit in aspects.items():
            for lamps in dict.fromkeys([lit.lamps, lit.steady]):
                means[frozenset(lamps)].append(said)
        return [(self._are_lit(name, lamps), each) for lamps, each in means.items()]

    def _are_lit(self, name: str, lamps: Iterable[str]) -> Bit:
        """These, and no other lamp of an aspect."""

        def is_lit(lamp: str) -> Bit:
            lit = self._watch.output(f"signal.{name}.{lamp}")
            return lit.plainly(True).says(f"the {lamp.replace('_', ' ')} of {name} is lit")

        wanted = set(lamps)
        return self._watch.all(
            is_lit(x) ^ (x not in wanted) for x in self._site.signals[name].head.aspect_lamps
        )

    def _tables(self, name: str) -> list[tuple[Bit, Mapping[Announced, Lit]]]:
        head = self._site.signals[name].head
        if not head.restricted_lamp:
            return [(self._watch.true, head.line)]
        restricted = self._signals[name].restricted
        return [(~restricted, head.line), (restricted, head.restricted)]

    def _beyond(self, path: Path, said: Announced) -> Bit:
        def may_announce(end: Way) -> Bit:
            if signal := self._track.main_signal(end):
                return self.may_announce(signal, said)
            told = f"line.{end.ends_at}.far_proceed"
            return self._watch.input(told) if self._watch.has(told) else self._watch.false

        return self._watch.true if said == "stop" else self._paths.at_end(path, may_announce)

    def _gives_first_warning(self, name: str, main: str) -> bool:
        """No main signal leads past it, and no other distant of its main signal stands further out."""
        if any(self._track.berths[name] in path.reaches for path in self._paths.of_trains.values()):
            return False
        rivals = [n for n, plan in self._site.signals.items() if plan.kind == "distant" and plan.main == main]
        return name == max(rivals, key=self._metres_to_main)

    def _metres_to_main(self, name: str) -> int:
        way, metres = self._track.berths[name], self._track.to_joint_m(name)
        while not (main := self._track.main_signal(way)):
            way = way.turns[0].way
            metres += way.piece.length_m
        return metres - self._track.to_joint_m(main)
