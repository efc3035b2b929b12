"""How soon each robot hears the halt. Usage: python benchmarks/halt.py [TRIALS] [ROBOT...]

A real `neurohelm run` process sits between an emulated amplifier and an emulated robot, all on
loopback sockets. Both emulators and the operator are in this process, so one clock times a stop
request from just before it is written, and a silence from the last block of samples written.
The case `busy` is the rover while tsfresh computes and the dashboard draws into a pty; it needs
that extra, and POSIX. Exits 1 if a limit is missed.
"""

import asyncio
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import numpy as np

from neurohelm.decoding.model import save_model
from neurohelm.protocols.run_folder import HOST, read_address
from neurohelm.robots.base import Heard, RobotEmulator
from neurohelm.runtime.clock import Clock
from neurohelm.runtime.emulator import Emulator
from neurohelm.runtime.link import Link
from neurohelm.sessions import emulation, load_session
from neurohelm.sessions.synthetic import train_on_the_spot

STOP_LIMIT_MS, SILENCE_LIMIT_MS = 20, 250
STOPS_A_TRIAL = 10  # they are quick, and a 99th percentile needs many
# A motion that can go on for the whole run, and the keys that it needs.
ROBOTS = {
    "rover": ("left", ""),
    "arm": ("left", "max_speed = 1\nbase_range = [-180, 180]"),
    "rehab": ("move", "rest_seconds = 1\nminutes = 600"),
    "mambo": ("turn-left", ""),
    "busy": ("left", ""),
}
SSVEP = 'paradigm = "ssvep"\nfrequencies = [13, 17]\n[commands]\n13 = "halt"'
TSFRESH = 'paradigm = "mental"\nmethod = "tsfresh"\nstep = 0.05\n[commands]\nrelax = "halt"'
SESSION = """
[device]
uri = "{device}"
[decoder]
window = 1.0
{decoder}
[robot]
uri = "{robot}"
{keys}
"""

clock = Clock()


class Amplifier(Emulator):
    """An RDA server that can fall silent."""

    def __init__(self) -> None:
        super().__init__(clock)
        self.silent, self.sent_at = False, 0.0
        self._emulator = emulation.headset_emulator(
            "rda", clock, ("O1", "O2"), emulation.synthetic(clock, None)
        )

    async def serve(self, link: Link) -> None:
        send = link.write

        def write(data: bytes) -> None:
            if not self.silent:
                self.sent_at = clock.now()
                send(data)

        link.write = write
        await self._emulator.serve(link)


class Operator:
    def __init__(self, robot: RobotEmulator, motion: str) -> None:
        self._robot, self._motion = robot, motion
        self._halts: asyncio.Queue[Heard] = asyncio.Queue()
        robot.listeners.append(self._hear)

    async def attach(self, folder: Path) -> None:
        while not (address := read_address(folder)):
            await clock.sleep(0.1)
        self._token = address.token
        self._reader, self._writer = await asyncio.open_connection(HOST, address.port)

    async def ask(self, op: str, **arguments: str) -> dict[str, Any]:
        request = json.dumps({"token": self._token, "op": op, **arguments})
        self._writer.write(f"{request}\n".encode())
        return json.loads(await self._reader.readline())

    async def time(self, cause: Callable[[], Awaitable[float]]) -> float:
        """Milliseconds from the moment that `cause` returns to the first halt."""
        await self._get_moving()
        began = await cause()
        while (halt := await self._halts.get()).at < began:
            pass
        return 1000 * (halt.at - began)

    async def _get_moving(self) -> None:
        while True:
            await self.ask("reset")
            await self.ask("arm")
            grounded = self._robot.truth().get("airborne") is False
            await self.ask("drive", command="takeoff" if grounded else self._motion)
            await clock.sleep(random.uniform(0.1, 0.2))  # at any phase of the session's timers
            if self._robot.truth()["moving"] and (await self.ask("status"))["moving"]:
                return

    def _hear(self, heard: Heard) -> None:
        if heard.kind in ("halt", "land"):
            self._halts.put_nowait(heard)


def trained(folder: Path) -> Path:
    keys = ['device.channels=["O1", "O2"]']
    session = load_session(folder / "halt.toml", keys, device="sim:rda")
    save_model(train_on_the_spot(session), folder / "model")
    return folder / "model"


def terminal() -> int:
    """A pty of 160x45 whose output is read and dropped."""
    import termios

    screen, far_end = os.openpty()
    termios.tcsetwinsize(far_end, (45, 160))
    asyncio.get_running_loop().add_reader(screen, os.read, screen, 1 << 16)
    return far_end


async def measure(name: str, trials: int, folder: Path) -> tuple[list[float], list[float]]:
    (motion, keys), busy = ROBOTS[name], name == "busy"
    name = "rover" if busy else name
    amplifier, robot = Amplifier(), emulation.robot_emulator(name, clock)
    operator, servers = Operator(robot, motion), []

    async def serve(emulator: Emulator, kind: str) -> str:
        uri = asyncio.Future[str]()
        place = emulation.Place(port=0)
        servers.append(asyncio.create_task(emulation.serve(emulator, kind, place, uri.set_result)))
        return await uri

    async def stop() -> float:
        began = clock.now()
        await operator.ask("stop")
        return began

    async def silence() -> float:
        amplifier.silent = True
        await clock.sleep(0.5)
        amplifier.silent = False
        return amplifier.sent_at

    uris = {"device": await serve(amplifier, "rda"), "robot": await serve(robot, name)}
    text = SESSION.format(**uris, keys=keys, decoder=TSFRESH if busy else SSVEP)
    (folder / "halt.toml").write_text(text, encoding="utf-8")
    options = ["--model", await clock.offload(trained, folder)] if busy else ["--headless"]
    session = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "neurohelm.app", "run", "halt.toml", *options),
        cwd=folder,
        env={**os.environ, "NEUROHELM_RUN_DIR": str(folder / "run"), "TERM": "xterm-256color"},
        **dict.fromkeys(("stdin", "stdout", "stderr"), terminal() if busy else subprocess.DEVNULL),
    )
    try:
        async with asyncio.timeout(60 + 20 * trials):
            await operator.attach(folder / "run")
            stops = [await operator.time(stop) for _ in range(STOPS_A_TRIAL * trials)]
            return stops, [await operator.time(silence) for _ in range(trials)]
    finally:
        if session.returncode is None:
            session.terminate()
        await session.wait()
        for server in servers:
            server.cancel()


def main(trials: str = "10", *names: str) -> int:
    print("ms to the halt on the wire: median / 99th percentile / worst")
    print(f"{'robot':8}{'from the stop':>24}{'from the last sample':>24}")
    missed = False
    for name in names or ROBOTS:
        with tempfile.TemporaryDirectory() as folder:
            stops, silences = clock.run(measure(name, int(trials), Path(folder)))
        spreads = [np.percentile(ms, (50, 99, 100)) for ms in (stops, silences)]
        figures = (" / ".join(f"{ms:.1f}" for ms in spread) for spread in spreads)
        print("{:8}{:>24}{:>24}".format(name, *figures), flush=True)
        missed |= max(stops) > STOP_LIMIT_MS or max(silences) > SILENCE_LIMIT_MS
    print(f"{'limit':8}{STOP_LIMIT_MS:>24}{SILENCE_LIMIT_MS:>24}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
