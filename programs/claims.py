"""Where the proof meets the logic. The observers get the terminals and the site file; the lemmas get both."""

from programs.elements.sections import Detectors
from programs.interlocking.assemble import Interlocking
from programs.lemmas.acceptance import AcceptanceLemmas
from programs.lemmas.common import tie_faults
from programs.lemmas.crossing import tie_crossings
from programs.lemmas.detection import tie_detection
from programs.lemmas.elements import ElementLemmas
from programs.lemmas.entitlements import EntitlementLemmas
from programs.lemmas.lamps import tie_cold_checks, tie_signal_lamps
from programs.lemmas.locks import state_lock_lemmas
from programs.lemmas.paths import state_path_lemmas
from programs.lemmas.restart import RestartLemmas
from programs.lemmas.set_routes import SetRouteLemmas
from programs.lemmas.stopping import state_stopping_lemmas
from programs.lemmas.twins import Twins
from programs.safety.automatic import prove_automatic_working
from programs.safety.availability import prove_availability
from programs.safety.cold_checks import SeenColdChecks
from programs.safety.crossing import watch_crossings
from programs.safety.desk import watch_desk
from programs.safety.invitations import prove_invitations
from programs.safety.local_rules import prove_local_rules
from programs.safety.restarts import prove_restart_hold
from programs.safety.set_routes import SetRoutes, prove_set_routes
from programs.safety.station import SeenStation
from programs.safety.theorem import prove_theorem
from programs.site.approaches import placed


def state_claims(interlocking: Interlocking, detectors: Detectors) -> None:
    station = interlocking.station
    c = station.kit.c

    seen = SeenStation(c.observer(), station.kit.site)
    prove_invitations(seen)
    routes = SetRoutes(seen)
    availability = prove_availability(seen, routes)
    prove_set_routes(seen, routes)
    prove_theorem(seen)
    prove_restart_hold(seen)
    prove_local_rules(seen)
    watch_desk(seen.watch)
    prove_automatic_working(seen)
    crossings = watch_crossings(seen, routes, placed(station.kit.layout))
    crossing_lamps = (lamp for crossing in crossings.each.values() for lamp in crossing.post.lamps.values())
    cold_checks = SeenColdChecks(seen.watch, seen.site, [*seen.signals.lamps.values(), *crossing_lamps])

    tie_faults(c, seen.faults)
    tie_detection(c, detectors, seen.detection)
    tie_signal_lamps(c, station.heads, seen.signals.lamps)
    tie_cold_checks(c, cold_checks)
    state_lock_lemmas(station, interlocking.setting)
    ElementLemmas(interlocking, seen).state()
    twins = Twins(interlocking, seen)
    EntitlementLemmas(twins).state()
    SetRouteLemmas(station, seen, routes).state()
    restart = RestartLemmas(twins)
    restart.state()
    state_path_lemmas(twins, routes, restart)
    state_stopping_lemmas(twins)
    AcceptanceLemmas(twins, routes, availability).state()
    tie_crossings(station, crossings, seen.entitlements)
