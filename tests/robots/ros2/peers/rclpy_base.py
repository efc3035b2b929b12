"""The model as an rclpy node. Its argument is Twist or TwistStamped. It has no tf_static."""

import sys

import geometry_msgs.msg as geometry
import rclpy
from model import NAMESPACE, Model, say
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, LaserScan
from std_msgs.msg import Bool, String


def filled(message, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def report():
    odom.publish(filled(Odometry(), model.odometry()))
    scan.publish(filled(LaserScan(), model.scan()))
    battery.publish(filled(BatteryState(), model.battery()))


rclpy.init()
model, twist = Model(), getattr(geometry, sys.argv[1])
node = rclpy.create_node("base", namespace=NAMESPACE)
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(twist, "cmd_vel", model.hear, 10)
node.create_subscription(String, "neurohelm/state", lambda m: say(state=m.data), latched)
node.create_subscription(String, "neurohelm/intent", lambda m: say(intent=m.data), 10)
odom = node.create_publisher(Odometry, "odom", 10)
scan = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
battery = node.create_publisher(BatteryState, "battery_state", qos_profile_sensor_data)
stop = node.create_publisher(Bool, "emergency_stop", 10)
node.create_timer(0.1, report)
say(middleware=rclpy.get_rmw_implementation_identifier())
while (request := model.request()) != "quit":
    if request in ("stop", "release"):
        stop.publish(Bool(data=request == "stop"))
    elif request == "second-publisher":
        node.create_publisher(twist, "cmd_vel", 10)
    rclpy.spin_once(node, timeout_sec=0.02)
node.destroy_node()
rclpy.shutdown()
