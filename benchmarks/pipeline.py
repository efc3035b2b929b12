"""neurohelm, ezmsg and a plain loop on the same work, each in a process of its own.

The work: 16 channels at 500 Hz in chunks of 10, a stateful 4th-order 8-30 Hz Butterworth, a 1 s
window every 40 ms, log variance and a linear classifier. All three get the same synthetic samples
from memory. neurohelm also runs its quality checks, the gate, the recorder, the control server and
an emulated rover.

They take turns, and each figure is the median of the rounds: a shared machine's speed drifts.

Usage: python benchmarks/pipeline.py [--rounds 5] [--seconds 10] [--channels 16] [--rate 500]
       [--only NAME]
Needs the extra `bench`.
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
import psutil

WINDOW_S, STEP_S, CHUNK_S, BAND = 1.0, 0.04, 0.02, (8.0, 30.0)
WARM_UP_S = 3.0
UNPACED_TIMES_LONGER = 15
ROW = (
    "| {name} | {median_ms:.2f} ms | {p99_ms:.2f} ms | {cpu_ms:.2f} ms | {memory_mb:.0f} MB "
    "| {times_real:.0f} x |"
)


class Work:
    """Hands out the chunks, and keeps the books on the decisions."""

    def __init__(self, folder: Path, seconds: float, paced: bool) -> None:
        stored = np.load(folder / "signal.npz")
        self.folder, self.paced = folder, paced
        self.signal, self.rate = stored["signal"], float(stored["rate"])
        self.size = round(CHUNK_S * self.rate)
        self.chunks = round((seconds + WARM_UP_S) / CHUNK_S)
        self.weights = np.linspace(-1, 1, len(self.signal))
        self.latencies: list[float] = []
        self._warm = round((WARM_UP_S - WINDOW_S) / STEP_S)
        self._began = self._cpu = self._wall = 0.0
        self.figures: dict[str, float] = {}
        self._last = round((self.chunks * CHUNK_S - WINDOW_S) / STEP_S) - 2

    def wait_s(self, number: int) -> float:
        self._began = self._began or time.perf_counter()
        return self._began + (number + 1) * CHUNK_S - time.perf_counter() if self.paced else 0

    def chunk(self, number: int) -> np.ndarray:
        start = number * self.size % self.signal.shape[1]
        return self.signal[:, start : start + self.size].copy()

    def decided(self, latency_s: float) -> None:
        self.latencies.append(latency_s)
        if len(self.latencies) == self._warm:
            self._cpu, self._wall = time.process_time(), time.perf_counter()
        elif len(self.latencies) == self._last:
            count, steady = self._last - self._warm, self.latencies[self._warm :]
            self.figures = {
                "cpu_ms": 1000 * (time.process_time() - self._cpu) / count,
                "times_real": count * STEP_S / (time.perf_counter() - self._wall),
                "median_ms": 1000 * float(np.median(steady)),
                "p99_ms": 1000 * float(np.percentile(steady, 99)),
                "memory_mb": psutil.Process().memory_info().rss / 1e6,
            }


def plain(work: Work) -> None:
    from scipy import signal

    sos = signal.butter(4, BAND, "bandpass", fs=work.rate, output="sos")
    state = np.zeros((len(sos), len(work.signal), 2))
    window = np.zeros((len(work.signal), round(WINDOW_S * work.rate)))
    for number in range(work.chunks):
        if (wait_s := work.wait_s(number)) > 0:
            time.sleep(wait_s)
        chunk, arrived = work.chunk(number), time.perf_counter()
        filtered, state = signal.sosfilt(sos, chunk, zi=state)
        window = np.concatenate([window[:, work.size :], filtered], axis=1)
        if (number + 1) * CHUNK_S >= WINDOW_S and number % 2:
            np.log(window.var(axis=1)) @ work.weights
            work.decided(time.perf_counter() - arrived)


def ezmsg(work: Work) -> None:
    import ezmsg.core as ez
    from ezmsg.sigproc.butterworthfilter import ButterworthFilter, ButterworthFilterSettings
    from ezmsg.sigproc.window import Window, WindowSettings
    from ezmsg.util.messages.axisarray import AxisArray

    arrived: dict[int, float] = {}

    class Source(ez.Unit):
        OUTPUT = ez.OutputStream(AxisArray)

        @ez.publisher(OUTPUT)
        async def produce(self) -> AsyncIterator[Any]:
            for number in range(work.chunks):
                await asyncio.sleep(work.wait_s(number))
                chunk, arrived[number] = work.chunk(number), time.perf_counter()
                axis = AxisArray.TimeAxis(fs=work.rate, offset=number * CHUNK_S)
                yield self.OUTPUT, AxisArray(chunk.T, ["time", "ch"], {"time": axis})
            await asyncio.sleep(1)
            raise ez.NormalTermination

    class Classify(ez.Unit):
        INPUT = ez.InputStream(AxisArray)

        @ez.subscriber(INPUT)
        async def decide(self, message: AxisArray) -> None:
            for window, start_s in zip(
                message.data, message.axes["win"].value(np.arange(len(message.data))), strict=True
            ):
                np.log(window.var(axis=0)) @ work.weights
                newest = round((start_s + WINDOW_S) / CHUNK_S) - 1
                work.decided(time.perf_counter() - arrived[newest])

    band = ButterworthFilterSettings(
        axis="time", coef_type="sos", order=4, cuton=BAND[0], cutoff=BAND[1]
    )
    windows = WindowSettings(
        axis="time", newaxis="win", window_dur=WINDOW_S, window_shift=STEP_S, zero_pad_until="none"
    )
    source, filtering, cutting, classify = (
        Source(),
        ButterworthFilter(band),
        Window(windows),
        Classify(),
    )
    ez.run(
        components={"S": source, "F": filtering, "W": cutting, "C": classify},
        connections=[
            (source.OUTPUT, filtering.INPUT_SIGNAL),
            (filtering.OUTPUT_SIGNAL, cutting.INPUT_SIGNAL),
            (cutting.OUTPUT_SIGNAL, classify.INPUT),
        ],
        force_single_process=True,
    )


def neurohelm(work: Work) -> None:
    from neurohelm.decoding.model import load_model
    from neurohelm.headsets.base import Block, Device
    from neurohelm.protocols.messages import GateStep, StreamInfo
    from neurohelm.sessions.launch import clock_for, launch
    from neurohelm.sessions.live import LiveSession

    clock, model = clock_for(1 if work.paced else "max"), load_model(work.folder / "model")

    class Memory(Device):
        live, number = False, -1

        async def open(self) -> StreamInfo:
            return StreamInfo("memory", work.rate, model.channels)

        async def read(self) -> Block | None:
            self.number += 1
            await clock.sleep(work.wait_s(self.number) if work.paced else CHUNK_S)
            return Block(work.chunk(self.number)) if self.number < work.chunks else None

        async def close(self) -> None:
            pass

    live = LiveSession(our_session(len(work.signal), work.rate), clock, model)
    live.wrap_device(lambda _: Memory())
    live.remove_task("person")
    live.context.bus.route(GateStep, lambda s: s.latency_s and work.decided(s.latency_s))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEUROHELM_RUN_DIR"] = folder
        summary = launch(live, arm=True, record=Path(folder, "benchmark.xdf"))
    if not summary.permits or summary.samples_lost:
        raise SystemExit(f"neurohelm did not do the whole work: {summary}")
    work.figures["skipped"] = summary.windows_skipped


def our_session(channels: int, rate: float) -> Any:
    from neurohelm.sessions import load_session

    names = [f"E{number}" for number in range(1, channels + 1)]
    session = load_session("motor").changed("device", uri=f"sim:rda?rate={rate}", channels=names)
    session = session.changed("robot", arena_width=1000, arena_depth=1000)
    return session.changed("decoder", method="bandpower", window=WINDOW_S, step=STEP_S)


def prepare(folder: Path, channels: int, rate: float) -> None:
    """A synthetic calibration trains our model, and 20 s round a movement are the signal."""
    from neurohelm.decoding.model import save_model
    from neurohelm.sessions.synthetic import synthetic_calibration
    from neurohelm.sessions.training import train

    session = our_session(channels, rate)
    recording = synthetic_calibration(session)
    save_model(train(session, [recording]), folder / "model")
    moves = next(marker.index for marker in recording.markers if marker.label == "move")
    start = max(0, moves - round(WARM_UP_S * rate))
    signal = recording.read(start, start + round(20 * rate))
    np.savez(folder / "signal.npz", signal=signal, rate=rate)


RUNNERS = {"plain": plain, "ezmsg": ezmsg, "neurohelm": neurohelm}


def measure(name: str, folder: str, seconds: float, paced: bool) -> dict[str, float]:
    job = json.dumps([name, folder, seconds, paced])
    done = subprocess.run([sys.executable, __file__, "--job", job], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--rate", type=float, default=500)
    parser.add_argument("--only", choices=RUNNERS)
    parser.add_argument("--job", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.job:
        name, folder, seconds, paced = json.loads(args.job)
        RUNNERS[name](work := Work(Path(folder), seconds, paced))
        print(json.dumps(work.figures))
        return
    names = [args.only] if args.only else list(RUNNERS)
    rounds: dict[str, list[dict[str, float]]] = {name: [] for name in names}
    with tempfile.TemporaryDirectory() as folder:
        prepare(Path(folder), args.channels, args.rate)
        for name in names * args.rounds:
            paced = measure(name, folder, args.seconds, paced=True)
            unpaced = measure(name, folder, UNPACED_TIMES_LONGER * args.seconds, paced=False)
            rounds[name].append(paced | {"times_real": unpaced["times_real"]})
    print("| | median latency | 99th percentile | CPU per decision | memory | unpaced |")
    for name, runs in rounds.items():
        usual = {key: float(np.median([run[key] for run in runs])) for key in runs[0]}
        skipped = sum(run.get("skipped", 0) for run in runs)
        print(ROW.format(name=name, **usual), f"{skipped} windows skipped" if skipped else "")


if __name__ == "__main__":
    main()
