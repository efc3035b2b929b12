"""Both ends of the Modbus link, against damaged frames."""

import asyncio
import random
import struct

import pytest
from robot_bench import RobotBench

from neurohelm.robots.rehab.emulator import RehabEmulator
from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.errors import InputError, LinkError

ROUNDS = 1500


def damaged(frame, chance):
    """The length mostly fits, so that the damage reaches the frame's decoder."""
    body = bytearray(frame[6:])
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(body) + 1)
        body[at : at + chance.choice([0, 1, 1, 1, 8])] = chance.randbytes(
            chance.choice([0, 1, 1, 6])
        )
    if len(body) > 1 and chance.random() < 0.3:
        body[1] = chance.choice([*range(1, 25), 43, 0x83, 0x90])
    length = len(body) if chance.random() < 0.95 else chance.randrange(300)
    return frame[:4] + struct.pack(">H", length) + body


def test_no_request_crashes_the_emulator():
    clock, chance = VirtualClock(), random.Random(0)
    emulator = RehabEmulator(clock)
    requests = [
        struct.pack(">3H2B2H", 1, 0, 6, 1, 3, 100, 8),
        struct.pack(">3H2B2HB8H", 1, 0, 23, 1, 16, 0, 8, 16, 1, 300, 1, 50, 500, 3, 100, 400),
        struct.pack(">3H2B2HB5H", 1, 0, 17, 1, 16, 200, 5, 10, 2, 0, 0, 50, 0),
    ]

    class Peer:
        def __init__(self):
            self.frames = [damaged(chance.choice(requests), chance), requests[0]]

        async def read(self):
            await asyncio.sleep(0.05)
            if not self.frames:
                raise LinkError("closed")
            return self.frames.pop(0)

        def write(self, data):
            replies.append(data)

        def close(self):
            pass

    async def main():
        for _ in range(ROUNDS):
            try:
                await emulator.serve(Peer())
            except LinkError:
                continue

    replies = []
    clock.run(main())
    assert len(replies) > ROUNDS / 2


@pytest.mark.parametrize("path", ["circle", "eight"])
def test_no_reply_crashes_the_driver(path):
    bench, chance = RobotBench("rehab:sim", path=path), random.Random(0)
    bench.robot.join(bench.context)
    bench.emulator.wire.tamper = lambda f: damaged(f, chance) if chance.random() < 0.3 else f
    envelope, reports = bench.gate.envelope, []

    def report(telemetry):
        envelope.observe(bench.clock.now(), telemetry)
        reports.append(envelope.scene(bench.clock.now()))

    async def main():
        for _ in range(ROUNDS // 5):
            with pytest.raises((LinkError, InputError)):
                await bench.robot.connect()
                await bench.robot.listen(report)
            await bench.robot.close()

    bench.clock.run(main())
    assert reports
