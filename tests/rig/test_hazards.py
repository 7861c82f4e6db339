"""Each hazard check fires, and each excuse is given only when it is due."""

from pathlib import Path

import pytest

LOOP = Path(__file__).parent.parent / "sites" / "loop.toml"

DERAILER = '[derailers]\nI1 = { track = "loop", km = "1+250" }'
DIAMOND = """
format = 1
name = "Cross"
speed_kmh = 60
diamonds = ["X"]
buffers = ["N", "S", "E", "W"]
[tracks]
w = { from = "W", to = "X.a1", km = [0, 0.5], sections = ["X"] }
e = { from = "X.a2", to = "E", km = [0.5, 1], sections = ["X"] }
n = { from = "N", to = "X.b1", km = [0, 0.5], sections = ["X"] }
s = { from = "X.b2", to = "S", km = [0.5, 1], sections = ["X"] }
"""


def signalled_in(rig, *lamps):
    rig.show("a", "green")
    rig.show("A", *lamps)
    rig.run(4)
    rig.do("train T on west at 0+150 running")


def test_a_train_signalled_into_another_collides(hands):
    rig = hands()
    rig.do("train S on main at 1+500 parked")
    signalled_in(rig, "yellow")
    rig.until("train.T.state", "wrecked")
    assert rig.hazards == ["false-proceed", "collision"]


def test_trains_collide_head_on(hands):
    rig = hands()
    rig.do("train A on main at 1+400 reckless", "train B on main at 1+700 facing backward reckless")
    rig.until("train.B.state", "wrecked")
    assert rig.hazards == ["collision"]


@pytest.mark.parametrize(("km", "hazards"), [("1+220", ["collision"]), ("1+240", [])])
def test_a_vehicle_that_stands_foul_of_a_point_is_hit(hands, km, hazards):
    rig = hands()
    rig.do(f"train S on loop at {km} facing backward parked")
    signalled_in(rig, "yellow")
    rig.run(120)
    assert rig.hazards == hazards


def test_trains_collide_on_a_diamond(hands):
    rig = hands(text=DIAMOND)
    rig.do("train A on e at 0.55 parked", "train B on n at 0.3")
    rig.until("train.B.state", "wrecked")
    assert rig.hazards == ["collision"]


def test_a_train_that_a_track_circuit_hides_is_counted_apart(hands):
    rig = hands()
    rig.do("train S on main at 1+500 parked", "break section.T1 clear")
    signalled_in(rig, "yellow")
    rig.until("train.T.state", "wrecked")
    assert (rig.hazards, rig.excused[-1]) == ([], ("collision", "undetected"))


def test_a_train_sent_after_another_onto_the_neighbours_part_collides(hands):
    rig = hands()
    rig.do(
        "train A on west at 0+100 facing backward running", "train B on west at 0+400 facing backward running"
    )
    rig.until("train.B.state", "gone")
    assert rig.hazards == ["collision"]


def test_a_train_sent_against_the_direction_is_a_hazard(hands):
    rig = hands()
    rig.do("train A on east at 3+000")
    rig.until("train.A.state", "gone")
    assert rig.hazards == ["false-proceed"]


def test_a_point_that_moves_under_a_train(hands):
    rig = hands()
    rig.do("train T on main at 1+250 parked")
    rig.throw("1", "diverging")
    assert rig.hazards == ["point-moved"]


def test_a_point_that_lies_against_a_train_is_run_through_and_loses_detection(hands):
    rig = hands()
    rig.do("train T before C2 reckless")
    rig.until("train.T.track", "west")
    assert rig.hazards == ["run-through"]
    assert rig.field.sense("point.1.straight") == 0


def test_open_blades_derail_a_train(hands):
    rig = hands()
    rig.do("break point.1 obstructed")
    rig.throw("1", "diverging")
    signalled_in(rig, "yellow")
    rig.until("train.T.held_at", "D1")
    assert rig.hazards == ["false-proceed", "point-open"]


@pytest.mark.parametrize(("position", "hazards"), [("straight", ["derailer"]), ("diverging", [])])
def test_a_derailer_on_the_rail_derails(hands, position, hazards):
    rig = hands(last=DERAILER)
    rig.throw("I1", position)
    rig.do("train T before C2 reckless", "train T stop on loop at 1+240")
    rig.run(60)
    assert rig.hazards == hazards


def test_a_hand_worked_derailer_is_always_on_the_rail(hands):
    rig = hands(last=DERAILER.replace(" }", ', working = "hand" }'))
    rig.do("train T before C2 reckless", "train T stop on loop at 1+240")
    rig.run(60)
    assert rig.hazards == ["derailer"]


def test_a_buffer_stop_is_hit(hands):
    rig = hands(text=DIAMOND)
    rig.do("train T on e at 0.9 reckless")
    rig.until("train.T.state", "wrecked")
    assert rig.hazards == ["buffer-stop"]


@pytest.mark.parametrize(
    ("lamps", "indicator", "hazards"),
    [
        (("yellow",), 0, ["overspeed"]),
        (("flashing yellow", "lower_yellow"), 6, ["overspeed"]),
        (("flashing yellow", "lower_yellow"), 4, []),
        (("flashing yellow", "lower_yellow"), 0, []),
    ],
)
def test_too_permissive_an_aspect_takes_a_train_too_fast_into_a_turnout(hands, lamps, indicator, hazards):
    rig = hands()
    rig.throw("1", "diverging")
    rig.field.drive("signal.A.speed", indicator)
    rig.show("a", "flashing green")
    rig.show("A", *lamps)
    rig.do("train T on west at 0+150 running")
    rig.until("train.T.held_at", "D2")
    assert rig.hazards == hazards


def test_a_false_announcement_takes_a_train_past_a_signal_at_stop(hands):
    rig = hands()
    rig.run(10)
    rig.show("a", "green")
    rig.run(2)
    rig.do("train T on west at 0+150 running braking 0.5")
    rig.until("train.T.state", "standing")
    assert rig.hazards == ["passed-at-stop"]


def test_a_signal_put_back_inside_the_braking_distance_is_counted_apart(hands):
    rig = hands()
    signalled_in(rig, "yellow")
    rig.run(26)
    rig.show("A", "red")
    rig.until("train.T.state", "standing")
    assert (rig.hazards, rig.excused) == ([], [("passed-at-stop", "put-back")])


@pytest.mark.parametrize(("reaction_s", "hazards"), [(0.5, []), (3.5, ["point-open"])])
def test_a_late_failure_is_excused_only_if_the_signal_answers_in_time(hands, reaction_s, hazards):
    rig = hands()
    signalled_in(rig, "yellow")
    rig.run(26)
    rig.do("break point.1 trailed")
    rig.run(reaction_s)
    rig.show("A", "red")
    rig.until("train.T.state", "standing")
    assert rig.hazards == hazards
    assert (("point-open", "late-failure") in rig.excused) == (not hazards)


NEAR_JOINT = (
    '"1+200", "1+260", "1+840", "1+900"], sections = ["W1", "T2"',
    '"1+200", "1+215", "1+840", "1+900"], sections = ["W1", "T2"',
)


@pytest.mark.parametrize(("km", "hazards"), [("1+218", ["collision"]), ("1+237", [])])
def test_a_vehicle_is_foul_although_a_joint_lies_between_it_and_the_point(hands, km, hazards):
    rig = hands(text=LOOP.read_text(encoding="utf-8").replace(*NEAR_JOINT).replace("\nC2 =", "\n# C2 ="))
    rig.do(f"train S on loop at {km} facing backward parked", "train T before C1 reckless")
    rig.run(40)
    assert rig.hazards == hazards


@pytest.mark.parametrize(("after_s", "hazards"), [(0, []), (20, ["point-moved"])])
def test_a_point_may_move_ahead_of_a_train_only_while_that_can_stop(hands, after_s, hazards):
    rig = hands()
    rig.show("D1", "green")
    signalled_in(rig, "green")
    rig.until("train.T.passed", "A")
    rig.run(after_s)
    rig.throw("2", "diverging")
    assert rig.hazards == hazards


def test_a_train_that_gathers_speed_takes_a_turnout_too_fast_with_its_rear(hands):
    rig = hands()
    rig.throw("1", "diverging")
    rig.show("C2", "green")
    rig.do("train T before C2 length 200")
    rig.until("train.T.track", "west")
    assert rig.hazards == []
    rig.run(20)
    assert rig.hazards == ["overspeed"]


@pytest.mark.parametrize(("metres", "hazards"), [(50, []), (90, ["run-through"])])
def test_a_slide_past_a_signal_is_a_hazard_only_for_what_it_meets(hands, metres, hazards):
    rig = hands()
    rig.throw("2", "diverging")
    signalled_in(rig, "yellow")
    rig.until("train.T.passed", "A")
    rig.do(f"train T slide {metres}")
    rig.until("train.T.state", "standing")
    assert (rig.fact("train.T.passed"), rig.hazards, rig.excused) == ("D1", hazards, [])
    assert rig.field.roster["T"].front_m == pytest.approx(1840 - 150 + metres, abs=3)


def swing_that_sticks(rig):
    rig.do("break point.2 obstructed")
    rig.throw("2", "diverging")
    assert rig.fact("point.2.lies") == "open"


def slide_onto_point_2(rig):
    rig.until("train.T.passed", "A")
    rig.do("train T slide 90")
    rig.until("train.T.state", "standing")


def test_a_slide_onto_a_point_that_stuck_after_the_train_was_let_in_is_unpreventable(hands):
    rig = hands()
    signalled_in(rig, "yellow")
    rig.until("train.T.passed", "A")
    swing_that_sticks(rig)
    slide_onto_point_2(rig)
    assert (rig.hazards, rig.excused) == ([], [("point-open", "late-failure")])


@pytest.mark.parametrize("is_tried_again", [False, True])
def test_it_is_a_hazard_if_the_point_was_known_to_be_stuck(hands, is_tried_again):
    rig = hands()
    swing_that_sticks(rig)
    signalled_in(rig, "yellow")
    rig.until("train.T.passed", "A")
    if is_tried_again:
        rig.throw("2", "diverging")
    slide_onto_point_2(rig)
    assert (rig.hazards, rig.excused) == (["point-open"], [])


def test_a_stuck_point_is_no_excuse_in_a_route(hands):
    rig = hands()
    rig.show("D1", "green")
    signalled_in(rig, "green")
    rig.until("train.T.passed", "A")
    swing_that_sticks(rig)
    rig.until("train.T.track", "east")
    assert "point-open" in rig.hazards
    assert rig.excused == []


def test_a_lie_excuses_nothing_once_a_train_has_run_into_it(hands):
    rig = hands()
    rig.do("break section.T1 clear", "train S on main at 1+255 length 20")
    rig.until("train.S.held_at", "D1")
    signalled_in(rig, "yellow")
    rig.until("train.T.state", "wrecked")
    assert (rig.hazards, rig.excused) == (["false-proceed", "collision"], [])


def test_track_without_detection_excuses_nothing(hands):
    rig = hands(
        text=DIAMOND.replace('km = [0.5, 1], sections = ["X"]', 'km = [0.5, 0.6, 1], sections = ["X", ""]')
    )
    rig.do("train S on e at 0.9 parked", "train T on w at 0.3")
    rig.until("train.T.state", "wrecked")
    assert (rig.hazards, rig.excused) == (["collision"], [])


@pytest.mark.parametrize("driven", [False, True])
def test_frozen_detection_is_excused_only_if_the_motor_has_not_given_it_away(hands, driven):
    rig = hands()
    rig.do("break point.1 frozen")
    if driven:
        rig.throw("1", "diverging")
    else:
        rig.do("break point.1 trailed")
    rig.do("train T before C1 reckless")
    rig.until("train.T.track", "west")
    assert (len(rig.hazards), len(rig.excused)) == (driven, not driven)


@pytest.mark.parametrize(("verb", "hazards"), [("SS", []), ("SHUNT", ["passed-at-stop"])])
def test_a_signal_that_is_put_back_for_no_reason_is_a_hazard(hands, verb, hazards):
    rig = hands()
    rig.field.logbook.hears_commands = True
    signalled_in(rig, "yellow")
    rig.run(26)
    rig.field.logbook.note_command((verb, "A"))
    rig.show("A", "red")
    rig.until("train.T.state", "standing")
    assert rig.hazards == hazards


@pytest.mark.parametrize("is_cut_off", [True, False])
def test_crossed_wires_are_excused_only_where_no_controller_could_reach_the_signal(hands, is_cut_off):
    rig = hands()
    rig.do("train S on main at 1+500 parked")
    rig.field.set_healthy(["signal.A.red", "signal.A.yellow"], not is_cut_off)
    rig.do("break signal.A crossed")
    rig.run(4)
    rig.do("train T on west at 0+900")
    rig.run(60, lambda: rig.hazards or rig.excused)
    assert (rig.hazards, rig.excused) == (
        ([], [("false-proceed", "undetected")]) if is_cut_off else (["false-proceed"], [])
    )
