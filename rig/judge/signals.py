"""What a train was shown at a signal, held against what really lay beyond it."""

from collections.abc import Iterator

from rig.equipment.signals import Signal
from rig.hazards import REACTION_MS, Excuse
from rig.movement import Pace
from rig.trains.train import Train

DIAGNOSIS_MS = 20_000  # the longest that a controller may need to make sure of a failure


def judge_passing(train: Train, signal: Signal, pace: Pace) -> None:
    if pace == "stop":
        passed_at_stop(train, signal)
    elif signal.is_main and pace != "call_on" and not train.driver.shunting:
        passed_at_proceed(train, signal)


def passed_at_stop(train: Train, signal: Signal) -> None:
    """Unless he misjudged it, the driver counted on proceed: that was once true, or falsely announced."""
    driver, world = train.driver, train.world
    text = f"train {train.name} passed signal {signal.label} at stop, at {train.speed_kmh:.0f} km/h"
    counted_ms = driver.announced_ms if driver.expected != "stop" else world.clock.now_ms - _slowing_ms(train)
    if driver.slide_m:
        world.news.append(text)
    elif signal.last_proceed_ms < counted_ms - REACTION_MS:
        world.incidents.report("passed-at-stop", text)
    elif _had_reason_to_close(train, signal):
        world.incidents.report("passed-at-stop", text, "put-back")
    else:
        world.incidents.report("passed-at-stop", f"{text}, which was put back with nothing amiss")
    world.logbook.note_upset()


def _slowing_ms(train: Train) -> float:
    """The longest that it can have been braking."""
    top_kmh = max(segment.speed_kmh for segment in train.world.layout.segments)
    return top_kmh / 3.6 / train.stock.braking * 1000


def _had_reason_to_close(train: Train, signal: Signal) -> bool:
    """A failure, an emergency command, a crossing's own supervision, or a movement that no signal let go."""
    world = train.world
    since_ms = world.clock.now_ms - signal.last_proceed_ms
    if not world.logbook.hears_commands or world.is_upset(since_ms + DIAGNOSIS_MS):
        return True
    links = world.track.to_next_signal(world.layout.signal_spots[signal.label].step)
    if any(world.layout.crossings_on(link.step) for link in links):
        return True
    others = (other.driver for other in world.trains.values() if other is not train)
    return any(driver.reckless or driver.on_sight for driver in others)


def passed_at_proceed(train: Train, signal: Signal) -> None:
    """The controller has its reaction time to answer a danger. After that, proceed is a hazard."""
    unseen: Excuse | None = "undetected" if signal.shows_caution_unseen(train) else None
    for danger, since_ms, excuse in _dangers(train, signal):
        if train.world.clock.now_ms - since_ms > REACTION_MS:
            text = f"signal {signal.label} showed {signal.aspect.name} to train {train.name} with {danger}"
            train.world.incidents.report("false-proceed", text, excuse or unseen)
            return


def _dangers(train: Train, signal: Signal) -> Iterator[tuple[str, int, Excuse | None]]:
    world = train.world
    for link in world.track.to_next_signal(world.layout.signal_spots[signal.label].step):
        needed = dict.fromkeys(world.layout.derailers_on(link.step), "diverging") | {
            link.point: link.position
        }
        for name, position in needed.items():
            if (machine := world.machines.get(name or "")) and machine.lies != position:
                excuse = machine.excuse_for(train) if machine.is_lying else None
                yield f"point {name} not {position}", machine.changed_ms, excuse
        segment = link.step.segment
        if others := [other.name for other in world.track.segments[segment].trains if other is not train]:
            danger = f"train {others[0]} in its way"
            yield danger, world.track.entered_ms[segment], world.hidden_from(train, [segment])
        if world.layout.train_signal_at(link.step):
            return
