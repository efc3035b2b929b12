"""The delay that a user feels: from the last byte written to a pty to the order read from a socket.

This process plays a Cyton on a pty and a rover on a loopback socket, and shares no code with the
session, which is a real `neurohelm run`. Its wearer looks at a flicker and away in turn. Each start
and end of the motion is timed from the write that completed its window, which the recording names.
The time that the decoder needs to make up its mind is not included.

Usage: python benchmarks/end_to_end.py [SECONDS] [COMMAND]       (POSIX only; needs pyxdf)
COMMAND is the `neurohelm` to measure, so that two releases can be compared.
"""

import json
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

import numpy as np
import pyxdf

RATE, BATCH, TURN_S = 250, 5, 1.5
UV_PER_COUNT = 0.02235174
SESSION = """
[device]
uri = "cyton:{port}"
channels = ["O1", "O2", "Oz", "PO3", "PO4", "PO7", "PO8", "POz"]
[decoder]
paradigm = "ssvep"
frequencies = [13, 17, 21]
window = 1.0
step = 0.1
[commands]
21 = "left"
[robot]
uri = "rover://127.0.0.1:{robot}"
"""


def packets(seconds: float) -> list[bytes]:
    t = np.arange(round(seconds * RATE)) / RATE
    flicker = 10 * np.sin(2 * np.pi * 21 * t) * (t // TURN_S % 2)
    signal = flicker[:, None] + np.random.default_rng(0).normal(0, 4, (len(t), 8))
    return [
        bytes([0xA0, number % 256])
        + b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
        + bytes(6)
        + b"\xc0"
        for number, counts in enumerate(np.round(signal / UV_PER_COUNT).astype(int).tolist())
    ]


def play(pty: int, robot: socket.socket, stream: list[bytes]) -> tuple[list[float], list[float]]:
    """When each batch was written, and when the motion started or ended."""
    while b"b" not in (orders := os.read(pty, 64)):
        if b"v" in orders:
            os.write(pty, b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
    written, changes, last, began = [], [], "halt", time.perf_counter()
    for start in range(0, len(stream), BATCH):
        data, due = b"".join(stream[start : start + BATCH]), began + (start + BATCH) / RATE
        while select.select([robot], [], [], max(0, due - time.perf_counter()))[0]:
            lines, now = robot.recv(65536).splitlines(), time.perf_counter()
            if not lines:
                raise SystemExit("The session ended early.")
            for command in (json.loads(line)["command"] for line in lines):
                changes += [now] * (command != last)
                last = command
        written.append(time.perf_counter())
        os.write(pty, data)
    return written, changes


def windows_that_changed_the_intent(recording: Path) -> list[int]:
    """The sample at which each ends."""
    (stream,), _ = pyxdf.load_xdf(recording, select_streams=[{"name": "decisions"}])
    ends, last = [], False
    for decision in (json.loads(text) for (text,) in stream["time_series"]):
        if not decision["problem"] and last != (last := decision["intent"] == "21"):
            ends.append(round(decision["t"] * RATE))
    return ends


def main(seconds: float, command: list[str]) -> None:
    pty, far = os.openpty()
    tty.setraw(far)
    with tempfile.TemporaryDirectory() as name, socket.create_server(("127.0.0.1", 0)) as server:
        folder, stream = Path(name), packets(seconds)
        text = SESSION.format(port=os.ttyname(far), robot=server.getsockname()[1])
        (folder / "s.toml").write_text(text, encoding="utf-8")
        words = [*command, "run", "s.toml", "--arm", "--headless", "--json", "--record", "r.xdf"]
        env = {**os.environ, "NEUROHELM_RUN_DIR": name}
        quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(words, cwd=folder, env=env, **quiet) as session:
            try:
                server.settimeout(60)
                with server.accept()[0] as robot:
                    written, changes = play(pty, robot, stream)
                    session.terminate()
                    summary = json.loads(session.communicate()[0])
            finally:
                session.kill()
        ends = windows_that_changed_the_intent(folder / "r.xdf")
    # A hold would add changes that no window caused, and a loss would shift the samples.
    if not ends or len(ends) != len(changes) or summary["samples_lost"]:
        raise SystemExit(f"The session did not run undisturbed; use an idle machine. {summary}")
    delays = [
        1000 * (at - written[(end - 1) // BATCH]) for at, end in zip(changes, ends, strict=True)
    ]
    print(
        f"{len(delays)} starts and stops: {np.median(delays):.2f} ms median, "
        f"{np.percentile(delays, 90):.2f} ms 90th percentile, {max(delays):.2f} ms worst"
    )


if __name__ == "__main__":
    ours = [sys.executable, "-m", "neurohelm.app"]
    main(float(sys.argv[1]) if sys.argv[1:] else 90, sys.argv[2:] or ours)
