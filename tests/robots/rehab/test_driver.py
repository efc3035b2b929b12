import asyncio
import math
import struct
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from robot_bench import RobotBench

from neurohelm.protocols.messages import Halt, Permit
from neurohelm.protocols.settings import parse_section
from neurohelm.robots.rehab.emulator import RehabEmulator
from neurohelm.robots.rehab.modbus import ModbusCodec, NotModbusError
from neurohelm.robots.rehab.settings import RehabSettings
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError, LinkError
from neurohelm.runtime.loop import Loop
from neurohelm.runtime.serve import serve_tcp


def score(bench):
    return tuple(int(bench.facts[name]) for name in ("repetitions", "hits", "misses"))


async def get_moving(bench):
    await bench.arm()
    bench.intent = "move"
    await bench.until(lambda: bench.emulator.truth()["speed"] > 0.09)


# The therapy


def test_an_intent_starts_movement_only_in_a_move_period_and_is_scored():
    async def story(bench):
        await asyncio.sleep(5)
        assert not bench.cues
        await bench.arm()
        await bench.hold("move", 5)
        assert {heard.kind for heard in bench.heard} == {"halt"}
        await bench.clock.sleep_until(20)
        await bench.hold("move", 0.2)
        await bench.clock.sleep_until(90)
        moves = [heard.at for heard in bench.heard if heard.kind == "move"]
        assert (moves[0], moves[-1]) == pytest.approx((20, 35), abs=0.2)
        assert [(round(at), label) for at, label in bench.cues] == [
            (5, "rest"),
            (15, "move"),
            (35, "rest"),
            (45, "move"),
            (65, "done"),
        ]
        assert score(bench) == (2, 1, 1)
        assert bench.facts["verdict"] == "unknown: no catch trials"
        assert bench.notices[-1].text == "the therapy is complete"

    RobotBench("rehab:sim", minutes=1).run(story)


@pytest.mark.parametrize(("direction", "side"), [("clockwise", 1), ("anticlockwise", -1)])
def test_it_ramps_up_and_down_round_the_circle(direction, side):
    async def story(bench):
        await bench.arm()
        path = []
        for _ in range(310):
            await asyncio.sleep(0.1)
            path.append(bench.emulator.truth())
        speeds = [truth["speed"] for truth in path]
        assert max(speeds) == 0.1 and speeds[-1] == 0
        assert max(abs(a - b) for a, b in pairwise(speeds)) < 0.025
        assert all(math.hypot(truth["x"], truth["y"]) == pytest.approx(0.12) for truth in path)
        assert path[115]["x"] * side > 0.05

    RobotBench("rehab:sim", passive=True, direction=direction).run(story)


def test_a_passive_run_writes_the_markers():
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(43)
        labels = "".join(label.removeprefix("S  ") for _, label in bench.marks)
        assert labels == "1254444125"
        assert [at for at, _ in bench.marks[:4]] == pytest.approx([0, 5, 11.2, 15.2], abs=0.25)
        assert (bench.facts["repetitions"], "hits" in bench.facts) == ("2", False)

    RobotBench("rehab:sim", passive=True).run(story)


def test_the_dead_zone_hides_later_pushes():
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(29)
        assert [round(at) for at, label in bench.marks if label == "S  4"] == [19, 27]

    RobotBench("rehab:sim", passive=True, dead_seconds=5).run(story)


def test_what_the_operator_halted_stays_halted_in_passive_therapy():
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(12)
        await bench.operate("drive", "halt")
        bench.heard.clear()
        await asyncio.sleep(17)
        assert not bench.heard

    RobotBench("rehab:sim", passive=True).run(story)


def test_a_period_cut_short_is_no_miss_and_arming_begins_with_a_rest():
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(12)
        await bench.operate("disarm")
        await bench.arm()
        await bench.hold("move", 9)
        assert bench.facts["cue"].startswith("rest")
        assert score(bench) == (0, 0, 0)

    RobotBench("rehab:sim").run(story)


def test_a_file_s_cues_cannot_stretch_the_time_in_motion():
    async def story(bench):
        await bench.arm()
        for _ in range(4):
            bench.context.cue("move", 3)
            await bench.hold("move", 2.7)
        moves = [heard.at for heard in bench.heard if heard.kind == "move"]
        assert [at for at in moves if 4.3 < at < 9] == []
        assert any(at > 3.5 for at in moves)
        bench.context.cue("left", 3)
        await asyncio.sleep(0.01)
        assert "[labels]" in bench.notices[-1].text
        assert len(bench.cues) == 5

    RobotBench("rehab:sim", cued_by_file=True, move_seconds=3, max_motion_seconds=4).run(story)


# Faults


@pytest.mark.parametrize(
    ("fault", "state", "reason"),
    [
        ("too-much-force", "STOPPED", "too much force"),
        ("total-stop", "STOPPED", "Total STOP"),
        ("power-loss", "STOPPED", "lost power"),
        ("controller-fault", "STOPPED", "acknowledge"),
        ("key-off", "DISARMED", "turn the key"),
        ("bad-telemetry", "DISARMED", "impossible value"),
        ("frozen", "DISARMED", "Ready"),
        ("mute", "DISARMED", "does not answer"),
    ],
)
def test_after_a_fault_it_waits_for_the_operator(fault, state, reason):
    async def story(bench):
        await get_moving(bench)
        bench.emulator.inject(fault, True)
        await asyncio.sleep(0.55)
        assert (bench.state, bench.emulator.truth()["moving"]) == (state, False)
        assert reason in bench.reason
        for action in ("reset", "arm"):
            await bench.operate(action)
        bench.emulator.inject(fault, False)
        await asyncio.sleep(5)
        assert (bench.state, bench.emulator.truth()["moving"]) == (state, False)
        await bench.operate("reset")  # the first was too early: a danger latches again
        bench.intent = None
        await asyncio.sleep(0.2)
        await get_moving(bench)

    RobotBench("rehab:sim", rest_seconds=1).run(story)


def register(number, value):
    """Rewrites one status register in the replies."""
    at = 9 + 2 * (number - 100)
    return lambda f: f[:at] + struct.pack(">H", value) + f[at + 2 :] if f[7] == 3 else f


@pytest.mark.parametrize(
    ("tamper", "reason"),
    [
        (register(100, 7), "register map"),
        (register(101, 7), "program has stopped"),
        (register(102, 1 + 4 + 32), "does not follow"),
        (register(103, 999), "controller has a fault"),
        (register(104, 400), "outside its range"),
        (register(106, 200), "too fast"),
        (register(107, 401), "too much force"),
        (lambda frame: frame * 2, "not asked for"),
        (lambda frame: frame if frame[7] == 3 else b"", "does not answer"),
        (lambda frame: frame[:4] + bytes([0, 3, 1, frame[7] | 0x80, 4]), "exception 4"),
        (lambda frame: b"HTTP/1.1 400 Bad Request\r\n", "not Modbus"),
    ],
)
def test_a_wrong_reply_stops_it_with_a_reason(tamper, reason):
    async def story(bench):
        await get_moving(bench)
        bench.emulator.wire.tamper = tamper
        await bench.until(lambda: bench.state != "ARMED", 1)
        assert reason in bench.reason
        await bench.until(lambda: not bench.emulator.truth()["moving"], 0.15)

    RobotBench("rehab:sim", rest_seconds=1).run(story)


def test_a_silent_controller_is_never_written_to_or_armed():
    async def story(bench):
        await bench.operate("arm-when-ready")
        await asyncio.sleep(5)
        assert (bench.state, bench.heard, bench.facts["force"]) == ("DISARMED", [], "unknown")
        assert "does not answer" in bench.reason

    bench = RobotBench("rehab:sim")
    bench.emulator.inject("mute", True)
    bench.run(story)


def test_the_stop_does_not_wait_for_an_owed_reply():
    async def story(bench):
        await get_moving(bench)
        bench.emulator.inject("mute", True)
        await asyncio.sleep(0.15)
        asked = bench.clock.now()
        await bench.operate("stop")
        assert (bench.heard[-1].kind, bench.heard[-1].at) == ("halt", asked)

    RobotBench("rehab:sim", rest_seconds=1).run(story)


@given(st.binary(max_size=30), st.booleans())
def test_any_frame_is_a_message_or_is_refused(body, server):
    codec = ModbusCodec(server=server)
    codec.receive(struct.pack(">HHH", 1, 0, len(body)) + body)
    try:
        assert codec.next_message().transaction_id == 1
    except NotModbusError:
        return


def test_settings():
    assert RehabSettings(hand="left").decoder_defaults() == {"hand": "left"}
    assert not RehabSettings(passive=True).needs_decoder
    with pytest.raises(InputError, match="below max_force"):
        parse_section(RehabSettings, "robot", {"max_force": 5})
    with pytest.raises(InputError, match="rehab://HOST:PORT"):
        RobotBench("rehab:COM3")


# Against pymodbus, with the numbers of docs/developers/rehab-controller.md, on a still clock.


class StillClock(VirtualClock):
    def _new_loop(self):
        return Loop()


def test_pymodbus_s_client_drives_the_emulator():
    async def main():
        port = asyncio.Future()
        serving = asyncio.create_task(
            serve_tcp(RehabEmulator(clock), "127.0.0.1", 0, port.set_result)
        )
        client = AsyncModbusTcpClient("127.0.0.1", port=await port, timeout=30)
        await client.connect()

        async def beat(heartbeat, enable, seconds):
            await client.write_registers(0, [heartbeat, 300, enable, 50, 500, 1, 100, 400])
            clock.advance(seconds)
            version, _, panel, *_, speed, _ = (
                await client.read_holding_registers(100, count=8)
            ).registers
            assert version == 0x4E01
            return panel, speed

        ready, moving, heartbeat_lost = 0b100101, 64, 128
        assert await beat(1, 1, 0.25) == (ready | moving, 50)
        assert await beat(1, 1, 0.2) == (ready | heartbeat_lost, 0)  # the same beat renews nothing
        assert await beat(2, 1, 0.2) == (ready | heartbeat_lost, 0)
        assert await beat(3, 0, 0.2) == (ready, 0)
        assert await beat(4, 1, 0.05) == (ready | moving, 25)
        assert (await client.read_holding_registers(50)).exception_code == 2
        assert (await client.read_coils(0)).exception_code == 1
        client.close()
        serving.cancel()

    clock = StillClock()
    clock.run(main())


def test_the_driver_drives_pymodbus_s_server(monkeypatch):
    monkeypatch.setattr("neurohelm.robots.rehab.driver.REPLY_S", 30)

    async def main():
        status = [0x4E01, 1, 0b100101, 0, 0x10000 - 120, 5, 0, 123]
        blocks = [
            SimData(0, values=[0] * 8, datatype=DataType.REGISTERS),
            SimData(100, values=status, datatype=DataType.REGISTERS),
        ]
        server = ModbusTcpServer(SimDevice(7, blocks), address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        port = server.transport.sockets[0].getsockname()[1]
        robot = RobotBench(f"rehab://127.0.0.1:{port}", clock, unit=7).robot
        await robot.connect()
        reports = asyncio.Queue()
        listening = asyncio.create_task(robot.listen(reports.put_nowait))
        values = (await reports.get()).values
        assert (values["x"], values["force"], values["ready"]) == (-0.12, 12.3, True)

        async def written(*orders):
            for order in orders:
                robot.order(order)
            for _ in range(2):
                await asyncio.wait_for(reports.get(), 10)
            return await server.async_getValues(7, 3, 0, 8)

        permit = Permit("move", 0.08, clock.now() + 0.3)
        assert await written(permit) == [1, 300, 1, 80, 100, 1, 120, 400]
        assert await written(permit, Halt()) == [3, 0, 0, 0, 100, 1, 120, 400]
        await server.shutdown()
        with pytest.raises(LinkError):
            await listening
        await robot.close()

    clock = StillClock()
    clock.run(main())
