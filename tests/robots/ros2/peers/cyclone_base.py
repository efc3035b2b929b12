"""The model on Cyclone DDS, with Cyclone's own serialiser. Takes Twist or TwistStamped."""

import sys
import time

from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct
from cyclonedds.idl.types import array, float32, float64, int32, sequence, uint8, uint32
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from model import NAMESPACE, Model, say

LOOPBACK = """<CycloneDDS><Domain>
<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
<AllowMulticast>false</AllowMulticast></General>
<Discovery><ParticipantIndex>auto</ParticipantIndex>
<Peers><Peer address="127.0.0.1"/></Peers></Discovery>
</Domain></CycloneDDS>"""
FIELDS = {}


def declare(package, name, **fields):
    kind = make_idl_struct(f"{name}_", f"{package}.msg.dds_.{name}_", fields)
    FIELDS[kind] = fields
    return kind


def each(kind, names):
    return dict.fromkeys(names.split(), kind)


def built(kind, fields):
    nested = {n: built(FIELDS[kind][n], v) for n, v in fields.items() if isinstance(v, dict)}
    return kind(**fields | nested)


Time = declare("builtin_interfaces", "Time", sec=int32, nanosec=uint32)
Header = declare("std_msgs", "Header", stamp=Time, frame_id=str)
Bool, String = declare("std_msgs", "Bool", data=bool), declare("std_msgs", "String", data=str)
Vector = declare("geometry_msgs", "Vector3", **each(float64, "x y z"))
Point = declare("geometry_msgs", "Point", **each(float64, "x y z"))
Quaternion = declare("geometry_msgs", "Quaternion", **each(float64, "x y z w"))
Twist = declare("geometry_msgs", "Twist", linear=Vector, angular=Vector)
TwistStamped = declare("geometry_msgs", "TwistStamped", header=Header, twist=Twist)
Pose = declare("geometry_msgs", "Pose", position=Point, orientation=Quaternion)
Odometry = declare(
    "nav_msgs",
    "Odometry",
    header=Header,
    child_frame_id=str,
    pose=declare("geometry_msgs", "PoseWithCovariance", pose=Pose, covariance=array[float64, 36]),
    twist=declare(
        "geometry_msgs", "TwistWithCovariance", twist=Twist, covariance=array[float64, 36]
    ),
)
LaserScan = declare(
    "sensor_msgs",
    "LaserScan",
    header=Header,
    **each(float32, "angle_min angle_max angle_increment time_increment scan_time"),
    **each(float32, "range_min range_max"),
    **each(sequence[float32], "ranges intensities"),
)
BatteryState = declare(
    "sensor_msgs",
    "BatteryState",
    header=Header,
    **each(float32, "voltage temperature current charge capacity design_capacity percentage"),
    **each(uint8, "power_supply_status power_supply_health power_supply_technology"),
    present=bool,
    **each(sequence[float32], "cell_voltage cell_temperature"),
    **each(str, "location serial_number"),
)
Transform = declare("geometry_msgs", "Transform", translation=Vector, rotation=Quaternion)
Link = declare(
    "geometry_msgs", "TransformStamped", header=Header, child_frame_id=str, transform=Transform
)
Transforms = declare("tf2_msgs", "TFMessage", transforms=sequence[Link])

RELIABLE = Qos(Policy.Reliability.Reliable(10**8), Policy.History.KeepLast(10))
LATCHED = Qos(Policy.Durability.TransientLocal, base=RELIABLE)
SENSOR = Qos(Policy.Reliability.BestEffort)


def end(role, kind, name, qos):
    name = name if name.startswith("/") else f"{NAMESPACE}/{name}"
    return role(participant, Topic(participant, f"rt{name}", kind), qos)


def taken(reader):
    return [sample for sample in reader.take(10) if sample.sample_info.valid_data]


number = int(sys.argv[2])
domain = Domain(number, LOOPBACK)
participant = DomainParticipant(number)
model, twist = Model(), {"Twist": Twist, "TwistStamped": TwistStamped}[sys.argv[1]]
commands = end(DataReader, twist, "cmd_vel", RELIABLE)
texts = {n: end(DataReader, String, f"neurohelm/{n}", LATCHED) for n in ("state", "intent")}
reports = [
    (end(DataWriter, Odometry, "odom", RELIABLE), Odometry, model.odometry),
    (end(DataWriter, LaserScan, "scan", SENSOR), LaserScan, model.scan),
    (end(DataWriter, BatteryState, "battery_state", SENSOR), BatteryState, model.battery),
]
stop = end(DataWriter, Bool, "emergency_stop", RELIABLE)
frames = end(DataWriter, Transforms, "/tf_static", LATCHED)
frames.write(Transforms([built(Link, link) for link in model.transforms()]))
say(middleware="cyclonedds")
due = 0
while (request := model.request()) != "quit":
    if request in ("stop", "release"):
        stop.write(Bool(request == "stop"))
    elif request == "second-publisher":
        second = end(DataWriter, twist, "cmd_vel", RELIABLE)
    for command in taken(commands):
        model.hear(command)
    for name, reader in texts.items():
        for text in taken(reader):
            say(**{name: text.data})
    if time.monotonic() >= due:
        due = time.monotonic() + 0.1
        for writer, kind, fields in reports:
            writer.write(built(kind, fields()))
    time.sleep(0.02)
