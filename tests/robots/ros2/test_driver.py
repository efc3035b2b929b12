"""The driver and envelope against the emulator. tests/robots/test_every_robot.py has the rest."""

import asyncio
import math

import pytest
from robot_bench import RobotBench

from neurohelm.protocols.messages import Decision
from neurohelm.protocols.uri import Uri
from neurohelm.robots.ros2 import wire
from neurohelm.robots.ros2.dds_link import DdsNetwork
from neurohelm.robots.ros2.driver import ZEROS
from neurohelm.robots.ros2.emulator import Ros2Emulator
from neurohelm.robots.ros2.settings import Ros2Settings, RosTopics
from neurohelm.robots.ros2.telemetry import BaseTelemetry
from neurohelm.robots.ros2.wire import RosSample
from neurohelm.sessions import InputError, load_session


def base(defect=None, **keys):
    bench = RobotBench("ros2:sim", **keys)
    bench.robot.join(bench.context)
    if defect:
        bench.emulator.inject(defect, True)
    return bench


def zeros_at_the_end(bench):
    return [heard.kind for heard in bench.heard[-ZEROS:]] == ["halt"] * ZEROS


async def set_off(bench):
    await bench.arm()
    bench.intent = "forward"
    await bench.until(lambda: bench.emulator.truth()["x"] > 0.1)


@pytest.mark.parametrize("stamped", [False, None])
def test_a_halt_and_the_end_send_zeros(stamped):
    async def story(bench):
        await bench.arm()
        await bench.hold("forward", 1)
        assert zeros_at_the_end(bench)
        await bench.hold(None, 1)
        await set_off(bench)
        await bench.until(lambda: bench.heard[-1].kind == "move")

    (bench := base(stamped=stamped)).run(story)
    assert zeros_at_the_end(bench) and not bench.emulator.truth()["moving"]


@pytest.mark.parametrize(
    ("defect", "reason", "without"),
    [
        ("no-subscriber", "nothing subscribes to /cmd_vel", None),
        ("no-odometry", "no odometry comes on /odom", "odom_topic"),
        ("no-ranges", "no scan comes on /scan", "scan_topic"),
    ],
)
def test_it_does_not_arm_without_what_it_needs(defect, reason, without):
    async def refused(bench):
        await asyncio.sleep(8)
        await bench.operate("arm")
        assert bench.state == "DISARMED" and reason in bench.reason
        bench.emulator.inject(defect, False)
        await set_off(bench)

    base(defect).run(refused)
    if without:
        base(defect, **{without: ""}).run(set_off)


@pytest.mark.parametrize(
    ("defect", "within_s", "reason"),
    [
        ("no-subscriber", 0.1, "nothing subscribes"),
        ("no-odometry", 1.2, "odometry on /odom has stopped"),
        ("no-ranges", 0.8, "ranges"),
        ("bad-telemetry", 0.3, "impossible message on /odom"),
    ],
)
def test_what_is_lost_under_way_disarms(defect, within_s, reason):
    async def story(bench):
        await set_off(bench)
        bench.emulator.inject(defect, True)
        await bench.until(lambda: bench.state == "DISARMED", within_s)
        assert reason in bench.reason
        await bench.until(lambda: not bench.emulator.truth()["moving"], 0.4)

    base().run(story)


def test_the_stop_topic_latches_and_outlasts_a_reset():
    async def story(bench):
        await set_off(bench)
        bench.emulator.inject("stop-topic", True)
        await bench.until(lambda: not bench.emulator.truth()["moving"], 0.05)
        await bench.operate("reset")
        await asyncio.sleep(1)
        assert bench.state == "STOPPED"
        bench.emulator.inject("stop-topic", False)
        await asyncio.sleep(1)
        assert bench.state == "STOPPED"
        await bench.operate("reset")
        await bench.arm()

    base().run(story)


def test_a_stop_from_before_the_start_counts():
    async def story(bench):
        await bench.until(lambda: bench.state == "STOPPED", 1)

    base("stop-topic").run(story)


def test_it_publishes_its_state_and_warns_of_a_second_publisher():
    async def story(bench):
        await bench.arm()
        bench.context.bus.publish(Decision(0, {}, "13", "13"))
        bench.emulator.inject("second-publisher", True)
        await asyncio.sleep(2)
        texts = bench.emulator.published
        assert (texts["/tb/neurohelm/state"], texts["/tb/neurohelm/intent"]) == ("ARMED", "13")
        assert sum("another node publishes /tb/cmd_vel" in n.text for n in bench.notices) == 1

    (bench := base(namespace="tb")).run(story)
    assert bench.emulator.published["/tb/neurohelm/intent"] == ""


@pytest.mark.parametrize("lidar_pose", [None, (0.15, -0.05, 90)])
def test_it_stops_short_of_a_wall(lidar_pose):
    async def story(bench):
        await set_off(bench)
        await bench.until(lambda: "obstacle" in bench.reason, 60)
        assert bench.emulator.truth()["contacts"] == 0

    base(course="corner", assist=False, lidar_pose=lidar_pose).run(story)


@pytest.mark.parametrize(
    ("keys", "peers", "advice"),
    [
        ({}, {"other_topics": ["/tb/cmd_vel"]}, "could be ros2:tb"),
        ({"namespace": "tb"}, {"other_topics": ["/cmd_vel"]}, "could be ros2:)"),
        ({}, {"other_topics": ["/drive"]}, "robot.cmd_vel_topic could be /drive"),
        ({"stamped": True}, {"subscribed_types": [wire.TWIST]}, "takes geometry_msgs"),
        ({}, {"subscribed_types": [wire.TWIST, wire.TWIST_STAMPED]}, "robot.stamped"),
    ],
)
def test_it_says_what_discovery_found_instead(keys, peers, advice, monkeypatch):
    async def serve(_, link):
        link.write(RosSample.of("", wire.PEERS, peers).pack())
        await asyncio.sleep(60)

    async def story(bench):
        await bench.until(lambda: advice in bench.reason, 8)

    monkeypatch.setattr(Ros2Emulator, "serve", serve)
    base(**keys).run(story)


@pytest.mark.parametrize(
    ("fields", "per_cent"),
    [
        ({"percentage": 0.62}, 62),
        ({"percentage": 62}, 62),
        ({"percentage": math.nan, "charge": 1, "capacity": 4}, 25),
        ({"percentage": math.nan}, None),
        ({}, None),
        ({"present": True}, 0),
    ],
)
def test_a_battery_is_read_as_bases_fill_it_in(fields, per_cent):
    telemetry = BaseTelemetry(Ros2Settings(uri="ros2:"))
    values = telemetry.read(0, RosSample.of("/battery", wire.BATTERY_STATE, fields))
    assert values.get("battery") == per_cent


def test_an_unreadable_stop_is_a_stop():
    telemetry = BaseTelemetry(Ros2Settings(uri="ros2:"))
    telemetry.read(0, RosSample("/emergency_stop", wire.BOOL, b"\0\1"))
    assert telemetry.stopped


def test_a_namespace_applies_to_relative_topics():
    settings = Ros2Settings(uri="ros2:tb", scan_topic="/scan", battery_topic="")
    topics = RosTopics.of(Uri.parse("ros2:tb"), settings)
    assert (topics.cmd_vel, topics.scan, topics.battery) == ("/tb/cmd_vel", "/scan", "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"uri": "ros2://127.0.0.1:9"}, "ROS finds the base by itself"),
        ({"uri": "ros2:a", "namespace": "b"}, "Give only one"),
        ({"odom_topic": "my odom"}, "a ROS name"),
        ({"odom_topic": "scan"}, "are both /scan"),
        ({"lidar_pose": [0, 180]}, "metres ahead"),
    ],
)
def test_bad_settings_name_their_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        robot = load_session({"decoder": {"paradigm": "none"}, "robot": {"uri": "ros2:"} | keys})
        RosTopics.of(Uri.parse(robot.robot.uri), robot.robot)


@pytest.mark.parametrize(
    ("keys", "variables", "network"),
    [
        ({}, {}, (0, False)),
        ({}, {"ROS_DOMAIN_ID": "30", "ROS_LOCALHOST_ONLY": "1"}, (30, True)),
        ({}, {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, (0, True)),
        ({"domain": 0, "discovery": "localhost"}, {"ROS_DOMAIN_ID": "30"}, (0, True)),
    ],
)
def test_the_keys_come_before_the_variables_of_ros(keys, variables, network):
    pytest.importorskip("cyclonedds")
    assert DdsNetwork.of(Ros2Settings(uri="ros2:", **keys), variables) == DdsNetwork(*network)
