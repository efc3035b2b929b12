"""S10, the obstacle stop and cruising, on a rover whose true path the test keeps."""

import math
from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from line_rig import GatedRover, having, without

from neurohelm.protocols.messages import Condition, Halt, Operator, RobotLink, Verdict
from neurohelm.robots.course import built_in
from neurohelm.robots.mobile.kinematics import MOBILE_BODY

AHEAD = [[1, -3, 1, 3]]
SLANTED = [[0, -0.6, 5, 1.2]]  # from the right, across the way
BOX = [[-0.8, -0.6, 1.2, -0.6, 1.2, 0.9, -0.8, 0.9, -0.8, -0.6], [0.6, 0.9, 0.6, 0.3]]


def drive_course(course, **keys):
    """A rule steers by the corners. Its commands start 1.4 s late, and end 0.5 s late."""
    rover, corners = GatedRover(course.walls, **keys), list(course.corners)
    looks = deque([None] * 17, maxlen=17)  # it also takes 0.3 s to react
    while corners and rover.now < 200:
        pose = rover.pose
        if math.dist((pose["x"], pose["y"]), corners[0]) < course.goal_radius:
            corners.pop(0)
            continue
        bearing = math.atan2(corners[0][1] - pose["y"], corners[0][0] - pose["x"])
        error = math.degrees(math.remainder(bearing - pose["heading"], math.tau))
        straight = abs(error) < (35 if looks[-1] == "forward" else 15)
        looks.append("forward" if straight else "left" if error > 0 else "right")
        heard = {*list(looks)[:10]}
        rover.live(0.1, heard.pop() if len(heard) == 1 else None)
    return not corners, rover.track.contacts


@pytest.mark.parametrize("name", built_in("rover"))
def test_a_late_driver_gets_through_each_course_untouched(name):
    assert drive_course(built_in("rover")[name], arena_width=8, arena_depth=6) == (True, 0)


@pytest.mark.parametrize("rays", [72, 8, 4])
@pytest.mark.parametrize("keys", [{}, {"assist": False}, {"max_speed": 1.5}], ids=str)
def test_it_stops_short_of_a_wall_and_can_leave(keys, rays):
    rover = GatedRover(AHEAD, lambda r: r | {"ranges": r["ranges"][:: 72 // rays]}, **keys)
    rover.live(9, "forward")
    assert rover.reason == "forward refused: an obstacle is in the way"
    assert 0.05 < rover.track.clearance(rover.pose) < 0.2
    assert rover.pose["heading"] == 0  # left or right is the person's choice
    assert rover.live(1, "left") and rover.live(1, "backward")


@settings(max_examples=8)
@given(
    journey=st.lists(st.tuples(st.sampled_from([None, *MOBILE_BODY.motions]), st.floats(0.1, 5))),
    assist=st.booleans(),
)
def test_assistance_never_starts_outlasts_or_exceeds_and_nothing_is_touched(journey, assist):
    rover = GatedRover(BOX, assist=assist, max_speed=0.4)
    for intent, seconds in journey[:6]:
        timed = any(each and each.endswith("-45") for each, _ in journey)
        for permit in rover.live(seconds, intent):
            assert permit.command == intent or timed
            linear, angular = MOBILE_BODY.permitted(permit)
            assert abs(linear) <= 0.4 and linear * MOBILE_BODY.motions[permit.command][0] >= 0
            assert not assist or abs(angular) <= math.radians(45) + 1e-4
    assert rover.track.contacts == 0


def test_it_steers_along_a_wall_and_records_what_was_wanted():
    rover = GatedRover(SLANTED)
    rover.live(15, "forward")
    assert rover.pose["x"] > 2.4 and rover.track.clearance(rover.pose) > 0.1
    permits = [o for o in rover.outputs if isinstance(o, Verdict) and o.kind == "permit"]
    assert {(verdict.command, verdict.speed) for verdict in permits} == {("forward", 0.2)}
    assert any(verdict.sent.drive[1] > 0 for verdict in permits)
    rover.live(0.1)
    assert rover.outputs[-2] == Halt()


def test_a_fork_is_left_to_the_person():
    rover = GatedRover([[3, 1, 1.2, 0, 3, -1]])
    assert {permit.drive[1] for permit in rover.live(9, "forward")} == {0}
    assert "obstacle" in rover.reason


def test_caught_on_a_corner_at_one_side_it_turns_free():
    rover = GatedRover([[0.6, 0.55, 0.24, 0.1, 0.24, 1]])
    rover.live(6, "forward")
    assert math.hypot(rover.pose["x"], rover.pose["y"]) > 0.5 and rover.track.contacts == 0


def test_a_post_that_slips_between_two_rays_still_stops_it():
    post = [[0.5, -0.005, 0.5, 0.005]]
    rover = GatedRover(post, lambda r: r | {"ranges": r["ranges"][::4]}, assist=False)
    rover.live(0.1, "left")  # the ray straight ahead now passes beside it
    rover.live(3, "forward")
    assert "obstacle" in rover.reason and rover.track.contacts == 0


def test_it_goes_on_at_once_when_what_it_stands_before_has_gone():
    rover = GatedRover([[0.6, -0.3, 0.6, 0.3]])
    rover.live(4, "forward")
    assert "obstacle" in rover.reason
    rover.edit = having(ranges=[8.0] * 72)
    assert rover.live(0.3, "forward")


def test_a_turn_starts_slowly_each_time():
    rover = GatedRover()
    for _ in range(2):
        speeds = [permit.drive[1] for permit in rover.live(3, "left")]
        assert speeds == sorted(speeds) and speeds[0] < 0.4 * speeds[-1]
        assert speeds[-1] == pytest.approx(math.radians(45), abs=1e-3)
        rover.live(0.1)


@pytest.mark.parametrize("edit", [without("accepts"), having(accepts="drive", ranges=[-1])])
def test_a_robot_that_announces_nothing_is_driven_as_before(edit):
    rover = GatedRover(AHEAD, edit)
    assert {(p.speed, p.drive) for p in rover.live(6, "forward")} == {(0.2, None)}
    assert {(p.speed, p.drive) for p in rover.live(1, "left")} == {(0.7854, None)}


def test_ranges_without_drive_stop_it_with_plain_orders():
    rover = GatedRover(AHEAD, having(accepts=[]))
    assert {permit.drive for permit in rover.live(9, "forward")} == {None}
    assert "obstacle" in rover.reason and rover.track.contacts == 0


def test_it_crawls_only_the_way_that_it_cannot_see():
    rover = GatedRover(edit=having(ranges=[8.0, 8.0, None, 8.0]))
    assert {permit.drive for permit in rover.live(1, "backward")} == {(-0.05, 0)}
    assert {permit.drive for permit in rover.live(1, "forward")} == {(0.2, 0)}


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (without("ranges"), "stopped sending ranges"),
        *((having(ranges=bad), "impossible ranges") for bad in ([], [-1], [math.nan], ["x"], 3)),
        (having(ranges=[True] * 8), "impossible ranges"),
        (having(ranges=[2.5, 8, 8, 8]), "do not change"),
    ],
)
def test_old_absent_or_impossible_ranges_disarm(edit, reason):
    rover = GatedRover([[3, -3, 3, 3]])
    rover.live(1, "forward")
    rover.edit = edit
    rover.live(2, "forward")
    assert rover.gate.state == "DISARMED" and reason in rover.reason


@pytest.mark.parametrize("seconds", [2, 2.8, 3.2])
def test_ranges_that_freeze_near_a_wall_still_stop_it_short(seconds):
    rover = GatedRover([[1, 0.1, 1, 3]], assist=False)  # the ray straight ahead misses it
    rover.live(seconds, "forward")
    rover.edit = having(ranges=rover.track.ranges(rover.now))
    rover.live(4, "forward")
    assert rover.track.contacts == 0 and not rover.gate.status().moving


def test_ranges_are_needed_again_on_a_new_link():
    rover = GatedRover()
    rover.edit = without("ranges", "accepts")
    rover.tell(RobotLink(False, "unplugged"))
    rover.tell(RobotLink(True))
    rover.live(0.1)
    rover.tell(Operator("arm"))
    assert not rover.live(1, "forward")


def test_a_long_corridor_is_not_taken_for_frozen_ranges():
    rover = GatedRover([[-50, 0.7, 50, 0.7], [-50, -0.7, 50, -0.7]])
    assert len(rover.live(5, "forward")) == 50


def test_it_slows_towards_the_fence():
    speeds = [permit.speed for permit in GatedRover(arena_width=2).live(9, "forward")]
    assert speeds == sorted(speeds, reverse=True) and (speeds[0], speeds[-1]) == (0.2, 0.05)


def cruising(**keys):
    rover = GatedRover(mode="cruise", cruise_seconds=8, **keys)
    assert not rover.live(1)  # arming alone starts nothing
    rover.live(0.1, "forward")
    assert {permit.command for permit in rover.live(1)} == {"forward"}
    return rover


def test_a_cruise_is_steered_and_ends_at_its_time():
    rover = cruising()
    assert {permit.command for permit in rover.live(1, "left")} == {"forward-left"}
    assert {permit.command for permit in rover.live(1)} == {"forward"}
    assert len(rover.live(9, "right")) == pytest.approx(49, abs=1)
    assert not rover.live(3)


@pytest.mark.parametrize("intent", ["forward", "halt", "backward"])
def test_an_intent_ends_a_cruise_and_its_echo_starts_none(intent):
    rover = cruising()
    rover.live(0.2, intent)
    assert not rover.live(0.3) + rover.live(0.3, "forward") + rover.live(3)
    assert rover.live(0.3, "forward")


@pytest.mark.parametrize(
    "events",
    [
        [Condition("page", "hidden"), Condition("page", None)],
        [Operator("disarm"), Operator("arm")],
        [Operator("drive", "halt")],
    ],
)
def test_a_cruise_never_resumes(events):
    rover = cruising()
    for event in events:
        rover.tell(event)
    assert not rover.live(4) and rover.gate.state == "ARMED"


def test_an_obstacle_ends_a_cruise():
    rover = cruising(walls=AHEAD)
    rover.live(5)
    rover.edit = having(ranges=[8.0] * 72)
    assert not rover.live(1)
