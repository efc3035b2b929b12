"""A base as ROS nodes have them, sharing no code with neurohelm. It prints what it hears.

Its odometry starts at (5, -3), facing +y, and a wall stands 1 m ahead. Its lidar is 0.1 m ahead of
the centre, faces backwards, starts at -pi, and drops rays. Its clock is a simulator's.
"""

import json
import math
import queue
import sys
import threading
import time

TIMEOUT_S = 0.5
NAMESPACE = "/chair"


def say(**fields):
    print(json.dumps(fields), flush=True)


def turned(yaw):
    return {"x": 0.0, "y": 0.0, "z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def vector(x=0.0, y=0.0, z=0.0):
    return {"x": x, "y": y, "z": z}


class Model:
    def __init__(self):
        self.x = self.y = self.yaw = self.linear = self.angular = 0.0
        self.began = self.stepped = self.ordered = time.monotonic()
        self.requests = queue.SimpleQueue()
        threading.Thread(target=self.read_requests, daemon=True).start()

    def read_requests(self):
        for line in sys.stdin:
            self.requests.put(line.strip())
        self.requests.put("quit")

    def request(self):
        return None if self.requests.empty() else self.requests.get()

    def hear(self, message):
        self.step()
        twist = getattr(message, "twist", message)
        self.linear, self.angular, self.ordered = twist.linear.x, twist.angular.z, self.stepped
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        age = stamp and self.seconds - stamp.sec - stamp.nanosec / 1e9
        say(twist=[self.linear, self.angular], age=age, x=self.x)

    @property
    def seconds(self):
        return self.stepped - self.began + 100

    def step(self):
        now = time.monotonic()
        seconds = max(0, min(now, self.ordered + TIMEOUT_S) - self.stepped)
        self.x += self.linear * seconds * math.cos(self.yaw)
        self.y += self.linear * seconds * math.sin(self.yaw)
        self.yaw, self.stepped = self.yaw + self.angular * seconds, now
        if now > self.ordered + TIMEOUT_S:
            self.linear = self.angular = 0.0

    def header(self, frame):
        stamp = {"sec": int(self.seconds), "nanosec": int(self.seconds % 1 * 1e9)}
        return {"stamp": stamp, "frame_id": frame}

    def transforms(self):
        def link(parent, child, place, yaw):
            transform = {"translation": place, "rotation": turned(yaw)}
            return {"header": self.header(parent), "child_frame_id": child, "transform": transform}

        return [
            link("base_footprint", "base_link", vector(z=0.05), 0),
            link("base_link", "laser", vector(0.1, 0.0, 0.2), math.pi),
        ]

    def odometry(self):
        self.step()
        pose = {"position": vector(5 - self.y, self.x - 3)}
        pose["orientation"] = turned(self.yaw + math.pi / 2)
        twist = {"linear": vector(self.linear), "angular": vector(z=self.angular)}
        return {
            "header": self.header("odom"),
            "child_frame_id": "base_footprint",
            "pose": {"pose": pose, "covariance": [0.5] * 36},
            "twist": {"twist": twist, "covariance": [0.5] * 36},
        }

    def scan(self):
        ranges, gap_m = [], 1 - self.x - 0.1 * math.cos(self.yaw)
        for ray in range(360):
            towards = math.cos(self.yaw + math.radians(ray))
            metres = gap_m / towards if towards > gap_m / 6 else math.inf
            ranges.append({3: math.nan, 7: 0.0}.get(ray % 10, metres))
        return {
            "header": self.header("laser"),
            "angle_min": -math.pi,
            "angle_max": math.radians(179),
            "angle_increment": math.radians(1),
            "time_increment": 0.0,
            "scan_time": 0.1,
            "range_min": 0.05,
            "range_max": 6.0,
            "ranges": ranges,
            "intensities": [],
        }

    def battery(self):
        unmeasured = ("temperature", "current", "charge", "capacity", "design_capacity")
        return {
            "header": self.header(""),
            "voltage": 24.0,
            **dict.fromkeys(unmeasured, math.nan),
            "percentage": 0.62,
            "power_supply_status": 2,
            "power_supply_health": 1,
            "power_supply_technology": 4,
            "present": True,
            "cell_voltage": [3.4, 3.5, 3.4],
            "cell_temperature": [],
            "location": "rear",
            "serial_number": "A1",
        }
