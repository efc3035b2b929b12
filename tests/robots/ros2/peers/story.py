"""Drives a base in another process over real DDS: story.py PYTHON BASE.py TWIST_TYPE DISCOVERY.

It first moves into a network namespace that has only loopback. Where the system allows none, only
the Cyclone base may run, which like the driver is then set to loopback with no multicast.
"""

import asyncio
import json
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

UNSHARE = ["unshare", "--map-root-user", "--net"]
PATIENCE_S = 12


def confine(must):
    if [name for _, name in socket.if_nameindex()] == ["lo"] and "IN_NAMESPACE" in os.environ:
        import fcntl

        with socket.socket() as handle:  # SIOCSIFFLAGS: up, loopback, running, multicast
            fcntl.ioctl(handle, 0x8914, struct.pack("16sH22x", b"lo", 0x1049))
        return
    if "IN_NAMESPACE" not in os.environ and shutil.which("unshare"):
        os.environ["IN_NAMESPACE"] = "1"
        if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0:
            os.execvp("unshare", [*UNSHARE, sys.executable, *sys.argv])
    if must:
        sys.exit("This test needs a network namespace that has only loopback (unshare -rn).")


python, program, twist_type, discovery = sys.argv[1:]
on_cyclone = Path(program).name == "cyclone_base.py"
confine(must=not on_cyclone or discovery != "localhost")
domain = str(50 + os.getpid() % 50)
for variable in [name for name in os.environ if name.startswith(("ROS_", "CYCLONEDDS", "FAST"))]:
    del os.environ[variable]
os.environ |= {"ROS_DOMAIN_ID": domain, "ROS_AUTOMATIC_DISCOVERY_RANGE": discovery.upper()}
os.environ["ROS_LOG_DIR"] = str(Path.cwd())
sys.path.append(str(Path(__file__).parents[3] / "support"))

from robot_bench import RobotBench  # noqa: E402

from neurohelm.protocols.messages import Decision  # noqa: E402
from neurohelm.runtime.clock import Clock  # noqa: E402


async def story(bench):
    """A busy machine may disarm the gate at any time, so the operator keeps arming."""

    async def listen():
        async for line in base.stdout:
            if line.startswith(b"{"):
                said.append(json.loads(line))

    async def until(holds, action=None):
        deadline = bench.clock.now() + PATIENCE_S
        while not holds():
            assert bench.clock.now() < deadline, (bench.reason, bench.facts, said[-10:])
            if action:
                await bench.operate(action)
            await asyncio.sleep(0.1)

    def newest(key):
        return next((fields[key] for fields in reversed(said) if key in fields), None)

    said, pipe = [], subprocess.PIPE
    base = await asyncio.create_subprocess_exec(
        python, program, twist_type, domain, stdin=pipe, stdout=pipe
    )
    listening = asyncio.create_task(listen())
    try:
        async with bench.running():
            await until(lambda: newest("state") == "ARMED" and "battery" in bench.facts, "arm")
            assert bench.facts["battery"] == "62 %"
            assert bench.facts["position"] == "+0.0, +0.0 m"
            bench.context.bus.publish(Decision(0, {}, "forward", "forward"))
            await until(lambda: newest("intent") == "forward")

            bench.intent = "forward"
            await until(lambda: (newest("twist") or [0])[0] > 0, "arm")
            base.stdin.write(b"stop\n")
            await until(lambda: newest("state") == "STOPPED" and newest("twist") == [0, 0])
            await until(lambda: "/chair/emergency_stop" in bench.reason, "reset")
            base.stdin.write(b"release\n")
            await until(lambda: bench.state == "DISARMED", "reset")

            await until(lambda: "obstacle" in bench.reason and newest("twist") == [0, 0], "arm")
            assert 0.55 < newest("x") < 0.8, newest("x")  # its edge meets the wall at 0.8
            if twist_type == "TwistStamped":
                assert -0.1 < min(f["age"] for f in said if any(f.get("twist", ()))) < 0.5

            assert not [notice for notice in bench.notices if "another node" in notice.text]
            base.stdin.write(b"second-publisher\n")
            await until(lambda: any("another node" in notice.text for notice in bench.notices))

            bench.intent = "backward"
            await until(lambda: newest("twist")[0] < 0, "arm")
        await until(lambda: newest("twist") == [0, 0])  # the session's end

        bench.intent = None
        async with bench.running():
            await until(lambda: bench.reason.endswith("ready to arm"), "disarm")
            base.stdin.close()
            await until(lambda: "nothing subscribes to /chair/cmd_vel" in bench.reason)
            await bench.operate("arm")
            assert bench.state == "DISARMED"
        print(f"{twist_type} on {newest('middleware')}: every step passed")
    finally:
        base.stdin.close()
        await base.wait()
        await listening


lidar_pose = None if on_cyclone else (0.1, 0, 180)
bench = RobotBench("ros2:chair", Clock(), max_speed=0.3, lidar_pose=lidar_pose)
bench.robot.join(bench.context)
bench.clock.run(story(bench))
