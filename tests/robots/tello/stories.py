"""The Tello over UDP: stories.py NAME. It runs only in a network that has loopback alone."""

import asyncio
import fcntl
import signal
import socket
import struct
import sys
import types
from contextlib import closing, suppress
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "support"))

from robot_bench import RobotBench

from neurohelm.protocols.uri import Uri
from neurohelm.robots.tello import TELLO, wire
from neurohelm.robots.tello.emulator import TelloEmulator
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.errors import LinkError

DRONE = ("127.0.0.2", 18889)  # djitellopy takes 8889 on every address
URI = "tello://{}:{}".format(*DRONE)


class Tapped(TelloEmulator):
    def __init__(self):
        super().__init__(clock)
        self.datagrams = []

    def _receive(self, command, send):
        self.datagrams.append(command)
        super()._receive(command, send)


async def until(holds, seconds=10):
    async with asyncio.timeout(seconds):
        while not holds():
            await asyncio.sleep(0.01)


async def fly(bench):
    await bench.arm()
    await bench.operate("drive", "takeoff")
    await bench.until(lambda: bench.facts["state"] == "hovering")


async def djitellopy(drone):
    """The same flight by our driver and by djitellopy puts the same bytes on the wire."""
    motions = {
        "right": (30, 0, 0, 0),
        "backward": (0, -30, 0, 0),
        "up": (0, 0, 30, 0),
        "turn-left": (0, 0, 0, -90),
    }
    bench = RobotBench(URI, clock, ramp_seconds=0)
    async with bench.running():
        await fly(bench)
        for motion in motions:
            await bench.hold(motion, 0.2)
        await bench.operate("drive", "turn-around")
        await bench.operate("stop")
        await bench.operate("cut-motors")
    ours, drone.datagrams = drone.datagrams, []
    await asyncio.sleep(0.1)  # for our sockets to close

    sys.modules.setdefault("av", types.ModuleType("av"))  # only its video needs that
    from djitellopy import Tello

    def theirs():
        tello = Tello(DRONE[0], retry_count=1)
        tello.address = DRONE
        tello.connect()
        assert 90 < tello.query_battery() <= 100 and 90 < tello.get_battery() <= 100
        tello.takeoff()
        assert tello.get_height() >= 90 and tello.get_flight_time() > 0
        for sticks in (*motions.values(), (0, 0, 0, 0)):
            tello.last_rc_control_timestamp = 0
            tello.send_rc_control(*sticks)
        yaw = tello.get_yaw()
        tello.rotate_clockwise(180)
        assert abs((tello.get_yaw() - yaw) % 360 - 180) < 25
        assert len(tello.get_current_state()) == 16
        tello.land()
        assert drone.body.state == "landed"
        tello.emergency()

    await asyncio.to_thread(theirs)
    await until(lambda: wire.EMERGENCY in drone.datagrams)
    assert set(ours) == set(drone.datagrams), set(ours) ^ set(drone.datagrams)


async def pilot():
    bench = RobotBench(URI, clock)
    async with bench.running():
        await fly(bench)
        await bench.hold("forward", 30)


async def watchdog(drone):
    """A program that is frozen in flight leaves the drone hovering; one that is killed, landed."""
    program = await asyncio.create_subprocess_exec(sys.executable, __file__, "pilot")
    try:
        await until(lambda: drone.truth()["moving"], 40)
        await asyncio.sleep(0.5)
        program.send_signal(signal.SIGSTOP)
        await until(lambda: not drone.truth()["moving"], 3)
        assert drone.body.state == "hovering"
    finally:
        program.kill()
        await program.wait()
    await until(lambda: not drone.truth()["airborne"], 5)


async def strangers(drone):
    """Our ports are open on one address, to one host, and a port that is taken is named."""
    driver, news = TELLO.driver(Uri.parse(URI), TELLO.settings(), clock), []
    await driver.connect()
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as stranger:
        stranger.bind(("127.0.0.3", wire.STATE_PORT))  # it would fail, had we taken every address
        for port in (wire.STATE_PORT, TELLO.settings().reply_port):
            stranger.sendto(b"bat:7;h:0;tof:10;time:0;yaw:0;vgx:0;vgy:0;", ("127.0.0.1", port))
    with suppress(TimeoutError):
        await asyncio.wait_for(driver.listen(news.append), 0.3)
    assert {each.values["battery"] for each in news} == {100}
    second, error = TELLO.driver(Uri.parse(URI), TELLO.settings(reply_port=0), clock), None
    try:
        await second.connect()
    except LinkError as raised:
        error = str(raised)
    assert error == "another program is using UDP port 8890"
    await second.close()
    await driver.close()


async def main(name):
    if name == "pilot":
        return await pilot()
    drone, ready = Tapped(), asyncio.Future()
    serving = asyncio.create_task(drone.serve_network(*DRONE, ready.set_result))
    await ready
    await globals()[name](drone)
    serving.cancel()
    return print("every step passed")


assert [name for _, name in socket.if_nameindex()] == ["lo"], "this network has more than loopback"
with socket.socket() as handle:  # SIOCSIFFLAGS: up, loopback, running
    fcntl.ioctl(handle, 0x8914, struct.pack("16sH22x", b"lo", 0x49))
clock = Clock()
clock.run(main(sys.argv[1]))
