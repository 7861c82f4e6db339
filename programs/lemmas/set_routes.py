"""A route that the observer has seen accepted is set in the logic, and nothing has begun to release it."""

from functools import cache

from programs.interlocking.locks import Held
from programs.interlocking.station import Station
from programs.lemmas.common import is_sent
from programs.safety.set_routes import SetRoute, SetRoutes
from programs.safety.station import SeenStation
from programs.site.values import Position
from runtime.circuit import Bit


class SetRouteLemmas:
    def __init__(self, station: Station, seen: SeenStation, routes: SetRoutes) -> None:
        self._station, self._routes = station, routes
        self._c, self._machines = station.kit.c, seen.points.machines
        self._is_going, self._was_sent = cache(self._point_is_going), cache(self._point_was_sent)

    def state(self) -> None:
        c = self._c
        for route in self._routes.all:
            signal, kind, stands = route.path.signal, route.path.kind, route.path.invites
            helds = [held for held in self._station.locks.starting[signal] if held.route.kind == kind]
            is_set = c.any(held.stands for held in helds)
            alike = ((stands & held.stands).implies(self._is_as_seen(route, held)) for held in helds)
            c.lemma(
                f"the {kind} route accepted from {signal} is set", c.all([stands.implies(is_set), *alike])
            )

    def _point_is_going(self, name: str, at: Position) -> Bit:
        machine = self._machines[name]
        return is_sent(self._c, name, at) & (machine.was_driven[at] | machine.stood_at[at])

    def _point_was_sent(self, name: str, at: Position) -> Bit:
        return self._routes.sent_diverging[name] ^ (at == "straight")

    def _is_as_seen(self, route: SetRoute, held: Held) -> Bit:
        c, station, plan = self._c, self._station, held.route
        to = station.locks.destinations[plan.exit]
        going = [self._is_going(*need) for need in (*plan.points.items(), *plan.flank.points.items())]
        for lock in held.overlaps:
            going += [lock.latch.implies(self._is_going(*need)) for need in lock.overlap.points.items()]
        on_path = {name: at for part in plan.parts for name, at in part.points.items()}
        flanks_rest = (self._machines[name].rested[at] for name, at in plan.flank.points.items())
        return c.all(
            [
                *(~station.release.entered[part.section] for part in plan.parts),
                ~to.releasing,
                ~to.arrived,
                *(
                    self._was_sent(name, at)
                    for name, at in on_path.items()
                    if name in station.kit.site.points
                ),
                route.is_untroubled.implies(c.all(going)),
                route.is_locked.implies(c.all([to.locked, *flanks_rest])),
            ]
        )
