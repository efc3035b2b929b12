"""Time and memory to replay two hours of 32 channels at 500 Hz through `file:`, by format.

Usage: python benchmarks/files.py [FORMAT...]     (Linux and macOS; needs 500 MB of disk)
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, cast

import numpy as np

from neurohelm.headsets.base import DeviceContext, DeviceSettings
from neurohelm.headsets.file.driver import FileDevice
from neurohelm.protocols import xdf_writer as xdf
from neurohelm.protocols.uri import Uri
from neurohelm.runtime.clock import VirtualClock

RATE, SECONDS = 500, 7200
NAMES = [f"E{n}" for n in range(1, 33)]
SECOND = np.random.default_rng(0).normal(0, 20, (len(NAMES), RATE))


def write_edf(path: Path) -> None:
    import edfio

    bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(np.tile(row, SECONDS), RATE, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, SECOND, strict=True)
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, 5, "rest")]).write(path)


def write_brainvision(path: Path) -> None:
    import pybv

    pybv.write_brainvision(
        data=SECOND * 1e-6, sfreq=RATE, ch_names=NAMES, fname_base=path.stem, folder_out=path.parent
    )
    samples = path.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes() * SECONDS)


def write_fif(path: Path) -> None:
    import mne

    info = mne.create_info(NAMES, RATE, "eeg")
    data = np.broadcast_to(np.tile(SECOND[0] * 1e-6, SECONDS), (len(NAMES), RATE * SECONDS))
    mne.io.RawArray(data, info, verbose="error").save(path, verbose="error")


def write_our_xdf(path: Path) -> None:
    """In blocks of 20 ms, the smallest that a session writes."""
    with path.open("wb") as file:
        file.write(xdf.file_header() + xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32"))
        for index in range(0, RATE * SECONDS, 10):
            file.write(xdf.numeric_samples(1, index / RATE, SECOND[:, index % RATE :][:, :10]))


def write_lsl_xdf(path: Path) -> None:
    """As LabRecorder does: chunks of half a second, and a jittering time on every sample."""
    rows = np.zeros(RATE // 2, [("mark", "u1"), ("time", "<f8"), ("values", "<f4", len(NAMES))])
    rows["mark"], rows["values"] = 8, SECOND.T[: len(rows)]
    head = (
        b"\x04" + (rows.nbytes + 8).to_bytes(4, "little") + bytes([3, 0, 1, 0, 0, 0, 1, len(rows)])
    )
    header = xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32")
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(xdf.file_header() + header.replace(b"neurohelm", b"amplifier"))
        for index in range(0, RATE * SECONDS, len(rows)):
            rows["time"] = (index + np.arange(len(rows))) / RATE + random.normal(0, 1e-3, len(rows))
            file.write(head + rows.tobytes())


WRITERS = {
    "edf": write_edf,
    "bdf": write_edf,
    "vhdr": write_brainvision,
    "fif": write_fif,
    "ours.xdf": write_our_xdf,
    "lsl.xdf": write_lsl_xdf,
}


async def replay(path: Path, clock: VirtualClock) -> None:
    context = DeviceContext(clock, DeviceSettings(), cast(Any, None))  # a file needs no brain
    device = FileDevice(Uri("file", str(path)), context)
    began = time.process_time()
    await device.open()
    opened, samples = time.process_time(), 0
    while block := await device.read():
        samples += block.data.shape[1]
    assert samples == RATE * SECONDS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    speed = SECONDS / (time.process_time() - opened)
    print(f"{path.name:13} open {opened - began:5.2f} s  {speed:5.0f} x real time  {peak:4.0f} MB")


def main() -> None:
    """Each step has a process of its own, so that the peak is the replay's alone."""
    match sys.argv[1:]:
        case ["--write", path]:
            WRITERS[Path(path).name.partition(".")[2]](Path(path))
        case ["--replay", path]:
            clock = VirtualClock()
            clock.run(replay(Path(path), clock))
        case formats:
            for suffix in formats or WRITERS:
                with tempfile.TemporaryDirectory() as folder:
                    for step in ("--write", "--replay"):
                        path = Path(folder, f"long.{suffix}")
                        subprocess.run([sys.executable, __file__, step, path], check=True)


if __name__ == "__main__":
    main()
