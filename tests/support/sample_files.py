"""One small recording, written in each binary format by a library that is not our reader."""

import edfio
import numpy as np
import pybv

from neurohelm.protocols import xdf_writer as xdf
from neurohelm.protocols.messages import Marker

RATE = 250
NAMES = ("Fp1", "Cz", "O2")
SIGNAL = np.random.default_rng(0).normal(0, 20, (3, 4 * RATE)).astype(np.float32).round(2)
MARKERS = (Marker(100, "left", 1.0), Marker(500, "S  1"))


def write_edf(path):
    bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(row.astype(float), RATE, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, SIGNAL, strict=True)
    ]
    notes = [edfio.EdfAnnotation(m.index / RATE, m.duration_s or None, m.label) for m in MARKERS]
    file(signals, annotations=notes).write(path)


def write_brainvision(path):
    events = [
        {"onset": 100, "duration": RATE, "type": "Comment", "description": "left"},
        {"onset": 500, "type": "Stimulus", "description": 1},
    ]
    pybv.write_brainvision(
        data=SIGNAL.astype(float) * 1e-6,
        sfreq=RATE,
        ch_names=list(NAMES),
        fname_base=path.stem,
        folder_out=path.parent,
        events=events,
    )


def write_xdf(path, lost=0):
    """With `lost` samples missing after the first 600."""
    parts = [
        xdf.file_header(),
        xdf.stream_header(1, "cap", "EEG", NAMES, RATE, "float32", {"full_scale_uv": "500"}),
        xdf.stream_header(2, "cues", "Markers", ["label", "duration"], 0, "string"),
        xdf.stream_header(3, "verdicts", "neurohelm", ["json"], 0, "string"),
        xdf.string_samples(2, [(m.index / RATE, [m.label, str(m.duration_s)]) for m in MARKERS]),
        xdf.string_samples(3, [(1.0, ["{}"])]),
    ]
    for start in range(0, SIGNAL.shape[1], 100):
        index = start + lost * (start >= 600)
        parts += [
            xdf.numeric_samples(1, index / RATE, SIGNAL[:, start : start + 100]),
            xdf.boundary(),
        ]
    path.write_bytes(b"".join([*parts, xdf.stream_footer(1, 0, 4, SIGNAL.shape[1])]))


def write_fif(path):
    import mne

    info = mne.create_info(list(NAMES), RATE, "eeg")
    raw = mne.io.RawArray(SIGNAL * 1e-6, info, first_samp=300, verbose="error")
    raw.set_annotations(mne.Annotations([0.4, 2.0], [1.0, 0.0], ["left", "S  1"]))
    raw.save(path, verbose="error")


def write_bci2000(path):
    """By the format's description. StimulusCode has 16 bits, from the second bit of the vector."""
    header = (
        "BCI2000V= 1.1 HeaderLen=  1000 SourceCh= 3 StatevectorLen= 3 DataFormat= int16\r\n"
        "[ State Vector Definition ] \r\nRunning 1 0 0 0\r\nStimulusCode 16 0 0 1\r\n"
        "[ Parameter Definition ] \r\n"
        "Source:Signal%20Properties int SamplingRate= 250Hz 256Hz 1 % // sample rate\r\n"
        "Source list ChannelNames= 3 Fp1 Cz O2 // names\r\n"
        "Source floatlist SourceChGain= 3 0.01 0.01muV 1e-5mV 0.003 % % // gain\r\n"
        "Source floatlist SourceChOffset= 3 7 7 7 0 % % // offset\r\n"
        "Storage string StorageTime= Thu%20Sep%2004%2012:59:22%202008 % % % // time\r\n\r\n"
    )
    rows = (
        np.rint(column * 100 + 7).astype("<i2").tobytes()
        + (1 + 600 * (100 <= i < 350)).to_bytes(3, "little")
        for i, column in enumerate(SIGNAL.T)
    )
    path.write_bytes(header.ljust(1000).encode() + b"".join(rows))


def write_eeglab(path):
    from scipy.io import savemat

    channels = np.array([(name,) for name in NAMES], [("labels", object)])
    sizes = {"nbchan": 3.0, "pnts": 1000.0, "trials": 1.0, "srate": float(RATE), "xmin": 0.0}
    savemat(path, {"EEG": {"data": SIGNAL, "chanlocs": channels, "event": [], **sizes}})


WRITERS = {
    ".edf": write_edf,
    ".bdf": write_edf,
    ".vhdr": write_brainvision,
    ".xdf": write_xdf,
    ".fif": write_fif,
}


def sample_file(folder, suffix):
    others = {".dat": write_bci2000, ".set": write_eeglab, ".npy": lambda p: np.save(p, SIGNAL.T)}
    (WRITERS | others)[suffix](path := folder / f"run{suffix}")
    return path


def whole(recording):
    return recording.read(0, recording.samples)


def noted(recording, words):
    return any(words in note for note in recording.notes)
