"""Redraws a second and CPU share of the dashboard, on a pty, beside a real demo. POSIX only.

python benchmarks/dashboard.py [SECONDS]
"""

import asyncio
import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import termios
import threading
import time
from multiprocessing.connection import Connection

from neurohelm.app.dashboard.app import Dashboard
from neurohelm.protocols.control import Snapshot
from neurohelm.protocols.run_folder import Address, read_address, run_folder

WARM_UP_S = 3
CASES = {
    "sim:daisy": (16, [(80, 24), (160, 45)]),
    "sim:rda?channels=256&rate=500": (256, [(160, 45)]),
}


class Measured(Dashboard):
    """Counts the snapshots that reached the terminal."""

    redraws = 0
    _fresh = False

    def take(self, snapshot: Snapshot) -> None:
        super().take(snapshot)
        self._fresh = True

    def post_display_hook(self) -> None:
        self.redraws += self._fresh
        self._fresh = False

    async def measure(self, seconds: float) -> tuple[float, float]:
        self.send("arm")
        await asyncio.sleep(WARM_UP_S)
        self.redraws, cpu, began = 0, time.process_time(), time.monotonic()
        await asyncio.sleep(seconds)
        passed = time.monotonic() - began
        return self.redraws / passed, (time.process_time() - cpu) / passed


def watch(address: Address, terminal: str, seconds: float, results: Connection) -> None:
    descriptor = os.open(terminal, os.O_RDWR | os.O_NOCTTY)
    for stream in range(3):
        os.dup2(descriptor, stream)
    os.environ.pop("COLUMNS", None)
    os.environ.pop("LINES", None)
    sys.__stdin__ = open(0)  # noqa: SIM115  (multiprocessing closed the first one)
    dashboard = Measured(address, owns_session=False)

    async def operate(_: object) -> None:
        while not (dashboard.live and dashboard.live.snapshot["decision"]):
            await asyncio.sleep(0.1)
        results.send(await dashboard.measure(seconds))
        dashboard.exit()

    dashboard.run(auto_pilot=operate)


def drain(terminal: int) -> None:
    with contextlib.suppress(OSError):
        while os.read(terminal, 1 << 16):
            pass


def measure(address: Address, size: tuple[int, int], seconds: float) -> tuple[float, float]:
    near, far = os.openpty()
    termios.tcsetwinsize(far, size[::-1])
    threading.Thread(target=drain, args=(near,), daemon=True).start()
    context = multiprocessing.get_context("spawn")
    results, sender = context.Pipe(duplex=False)
    child = context.Process(target=watch, args=(address, os.ttyname(far), seconds, sender))
    child.start()
    child.join()
    sender.close()
    os.close(far)
    return results.recv()


def main(seconds: float) -> None:
    print("channels  terminal  redraws/s  share of a core  CPU per redraw")
    for device, (channels, sizes) in CASES.items():
        words = [sys.executable, "-m", "neurohelm.app", "demo", "--headless", "--device", device]
        with tempfile.TemporaryDirectory() as folder:
            os.environ["NEUROHELM_RUN_DIR"] = folder
            quiet = subprocess.DEVNULL
            with subprocess.Popen(words, cwd=folder, stdout=quiet, stderr=quiet) as session:
                try:
                    while not (address := read_address(run_folder())):
                        if session.poll() is not None:
                            sys.exit(f"The demo on {device} did not start.")
                        time.sleep(0.1)
                    for size in sizes:
                        rate, share = measure(address, size, seconds)
                        case = f"{channels:8}  {size[0]:>5}x{size[1]}"
                        print(f"{case}  {rate:9.1f}  {share:15.1%}  {1000 * share / rate:11.1f} ms")
                finally:
                    session.terminate()


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10)
