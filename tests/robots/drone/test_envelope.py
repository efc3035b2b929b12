import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mambo_rig import flown

from neurohelm.protocols.messages import Halt, Permit, Telemetry
from neurohelm.protocols.settings import parse_section
from neurohelm.robots.drone.envelope import DroneEnvelope
from neurohelm.robots.mambo.settings import MamboSettings
from neurohelm.runtime.errors import InputError

READY = {"state": "landed", "battery": 80, "limits": True}
MOTIONS = [name for name, lasts in DroneEnvelope.commands.items() if lasts == "held"]


def told(values, **keys):
    envelope = DroneEnvelope(MamboSettings(**keys))
    envelope.linked(0, True)
    envelope.observe(0, Telemetry(values))
    return envelope


def flying(**keys):
    envelope = told(READY, **keys)
    envelope.sent(0, Permit("takeoff", 0, 0.3, False))
    envelope.observe(1, Telemetry({"state": "hovering"}))
    return envelope


@pytest.mark.parametrize(
    ("values", "command", "reason"),
    [
        ({}, "takeoff", "the drone has not reported its state"),
        ({"state": "landed"}, "takeoff", "the drone's battery level is unknown"),
        ({"state": "landed", "battery": 80}, "takeoff", "the drone has not accepted its limits"),
        (READY | {"battery": 29}, "takeoff", "the battery is too low to take off"),
        (READY | {"battery": 30}, "takeoff", None),
        (READY | {"state": "hovering"}, "forward", "the drone is still in the air"),
        (READY | {"state": "landing"}, "forward", "the drone is landing"),
        (READY, "forward", "the drone has not taken off"),
        (READY, "turn-around", "the drone has not taken off"),
        (READY, "land", "the drone has landed"),
        (READY, "claw", "no claw is fitted"),
        ({}, "land", None),
    ],
)
def test_what_does_not_fit_is_refused(values, command, reason):
    assert told(values).refuse(1, command, 0.5, 0.3) == reason


@pytest.mark.parametrize("key", ["state", "battery", "altitude", "alert", "claw", "limits"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e9, 255, "junk"])
def test_nonsense_is_a_breach_and_landing_stays_allowed(key, value):
    envelope = flying()
    envelope.observe(2, Telemetry({key: value}))
    assert envelope.breach(2).reason == f"the drone's {key} report makes no sense"
    assert envelope.refuse(2, "forward", 0.5, 0.3)
    assert envelope.refuse(2, "land", 0, 0.3) is None
    assert not {"nan", "junk", "255"} & set(" ".join(envelope.scene(2).facts.values()).split())


def test_what_ends_a_flight():
    assert flying().breach(24) is None
    assert flying().breach(25).reason == "the drone's battery level is unknown"
    assert flying(max_flight_seconds=10).breach(10).reason == "the flight time is used up"
    envelope = flying()
    envelope.observe(2, Telemetry({"battery": 15}))
    assert envelope.breach(2).reason == "the drone's battery is low"
    envelope.observe(3, Telemetry({"state": "emergency"}))
    assert envelope.breach(3).latch


def test_a_landing_must_be_confirmed():
    envelope = flying()
    envelope.sent(2, Halt("secure"))
    envelope.sent(8, Halt("secure"))
    assert envelope.busy(11)
    assert envelope.breach(12).reason == "the drone did not confirm the landing"


def test_an_unconfirmed_turn_leaves_the_heading_unknown():
    envelope = flying()
    envelope.sent(2, Permit("turn-around", 0, 2.3, False))
    assert envelope.breach(4).reason == "the drone did not confirm the turn"
    envelope.sent(4, Halt("secure"))
    assert envelope.scene(4).facts["heading"] == "unknown"


@pytest.mark.parametrize(("battery", "y"), [(50, 1), (100, 0)])
def test_only_a_change_of_battery_moves_the_centre(battery, y):
    envelope = flying()
    envelope.sent(1, Permit("forward", 0.5, 3))
    envelope.observe(5, Telemetry({"battery": 50}))
    envelope.linked(6, False)
    envelope.linked(7, True)
    envelope.reset(7)
    envelope.observe(7, Telemetry(READY | {"battery": battery}))
    assert envelope.scene(8).position == pytest.approx((0, y))


def test_at_the_edge_the_way_home_stays_open_and_a_hop_gains_nothing():
    async def story(rig):
        edge = "the drone is at the edge of its range"
        await rig.do("takeoff")
        assert await rig.hold("forward", 20) == edge
        assert rig.facts["range"] == "2.2 ± 0.7 m of 3"
        await rig.do("land")
        await rig.do("takeoff")
        assert rig.ask("forward") == edge
        assert await rig.hold("backward", 4) is None
        assert await rig.hold("down", 9) == "the drone is as low as it may fly"

    flown(story)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.sampled_from(MOTIONS), st.floats(0.1, 8)), min_size=3, max_size=10))
def test_no_orders_take_the_emulator_outside_or_beyond_the_stated_error(orders):
    async def story(rig):
        await rig.do("takeoff")
        for command, seconds in orders:
            await rig.hold(command, seconds)
            assert math.hypot(rig["x"], rig["y"]) <= 3
            assert 0.39 <= rig["z"] <= 1.8
        await rig.clock.sleep(2)
        miss = math.dist(rig.envelope.scene(rig.now).position, (rig["x"], rig["y"]))
        assert miss <= float(rig.facts["range"].split()[2])

    flown(story, max_height=1.8)


@pytest.mark.parametrize("keys", [{"max_height": 0.5}, {"land_battery": 40}, {"max_tilt": 90}])
def test_bad_limits_name_their_key(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        parse_section(MamboSettings, "robot", keys)
