"""The CPU time of a decision and of training, for every paradigm, on one core.

The signals are synthetic: a calibration of the synthetic person on 16 channels at 250 Hz, played
in a loop. Name parts to run only those: windows, decisions, training.
"""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from scipy.signal import resample_poly

from neurohelm.decoding.montage import choose
from neurohelm.decoding.paradigm import build_decoder
from neurohelm.decoding.windows import BandWindower, Plan
from neurohelm.protocols.messages import Chunk, Samples, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.sessions.config import Session, load_session
from neurohelm.sessions.synthetic import synthetic_calibration
from neurohelm.sessions.training import train

CHANNELS = "Fp1 Fp2 Fz FC3 FC4 C3 Cz C4 T7 T8 CP3 CP4 Pz O1 Oz O2".split()  # noqa: SIM905
RATE = 250
PRESETS = {name: name for name in ("ssvep", "assr", "motor", "gesture", "selector", "mental")}
PRESETS["hybrid"] = "arm"


def calibration(paradigm: str, minutes: float, *keys: str) -> tuple[Session, Recording]:
    """Unless `keys` say otherwise, the decoder reads all 16 channels."""
    names = json.dumps(CHANNELS)
    keys = (f"device.channels={names}", f"decoder.channels={names}", *keys)
    session = load_session(PRESETS[paradigm], keys, device="sim:daisy")
    once = synthetic_calibration(session)
    factor = round(RATE / once.stream.rate)
    data = once.read(0, once.samples)
    data = resample_poly(data - data.mean(axis=1, keepdims=True), factor, 1, axis=1)
    length, samples = data.shape[1], round(minutes * 60 * RATE)

    def read(start: int, stop: int) -> Samples:
        return data[:, np.arange(start, stop) % length].astype(np.float32)

    markers = [
        replace(marker, index=factor * marker.index + lap)
        for lap in range(0, samples, length)
        for marker in once.markers
    ]
    markers = tuple(m for m in markers if m.index + m.duration_s * RATE < samples)
    return session, Recording(replace(once.stream, rate=RATE), samples, read, markers)


def windows() -> None:
    """Filter, judge and cut 1 s windows every 40 ms, and take their log variance."""
    for channels, rate in ((16, 500), (256, 1000)):
        stream = StreamInfo("noise", rate, tuple(map(str, range(channels))))
        data = np.random.default_rng(0).normal(0, 10, (channels, 30 * rate)).astype(np.float32)
        chunks = [Chunk(stream, i, data[:, i : i + 10].copy()) for i in range(0, 30 * rate, 10)]
        costs = []
        for _ in range(5):
            windower = BandWindower(Plan(((8, 30),), 1.0, 0.04), choose(stream, None, (), None))
            started = time.process_time()
            powers = [np.log(w.data[0].var(axis=1)) for c in chunks for w in windower.push(c)]
            costs.append((time.process_time() - started) / len(powers))
        print(f"{channels} channels at {rate} Hz: {1e6 * min(costs):.0f} us a window")


def decision_ms(session: Session, recording: Recording, trained: bool) -> float:
    """From chunks of 40 ms to the decision. With events, signal between two is charged to none."""
    model = train(session, [recording]) if trained else None
    decoder = build_decoder(session.decoder, recording.stream, model)
    decoder.warm_up()
    chunks = list(replace(recording, samples=60 * RATE).chunks(RATE // 25))
    windower, classifier, costs, spent = decoder.windower(), decoder.classifier(), [], 0.0
    for chunk in chunks:
        started = time.process_time()
        decisions = [classifier.decide(decoder.features(w)) for w in windower.push(chunk)]
        spent += time.process_time() - started
        if decisions:
            costs.append(spent / len(decisions))
        if decisions or decoder.events:
            spent = 0.0
    # Most of an event decoder's windows hold no event, and cost next to nothing.
    return 1e3 * float(np.percentile(costs, 99 if decoder.events else 50))


def decisions() -> None:
    eyes, back = 'decoder.channels=["Fp1", "Fp2"]', 'decoder.channels=["O1", "O2"]'
    dtw, fresh = 'decoder.method="dtw"', 'decoder.method="tsfresh"'
    cases = [(f"{name}, untrained", name, 1, (), 2) for name in ("ssvep", "assr", "hybrid")]
    cases += [(name, name, 5, (), 2) for name in PRESETS]
    cases += [("ssvep, dtw", "ssvep", 5, (dtw, back), 10)]
    cases += [("gesture, dtw", "gesture", 8, (dtw, eyes), 10)]
    if find_spec("tsfresh"):
        cases += [("mental, tsfresh", "mental", 2, (fresh, 'decoder.channels=["Fp1"]'), 50)]
    for title, paradigm, minutes, keys, target in cases:
        cost = decision_ms(*calibration(paradigm, minutes, *keys), "untrained" not in title)
        print(f"{title}: {cost:.2f} ms a decision (target {target})", flush=True)


def training_cost(paradigm: str, minutes: float) -> str:
    import resource

    session, recording = calibration(paradigm, minutes)
    started = time.process_time()
    train(session, [recording])
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    return f"{minutes} min in {seconds:.1f} s and {megabytes:.0f} MB"


def training() -> None:
    """Each in a fresh process, so that imports count and the peak memory is its own. POSIX only."""
    for paradigm in PRESETS:
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            costs = pool.map(training_cost, [paradigm] * 2, (10, 100))
            print(f"training {paradigm}: {', '.join(costs)} (target 15 s for 10)", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (windows, decisions, training)}
    for name in sys.argv[1:] or parts:
        parts[name]()
