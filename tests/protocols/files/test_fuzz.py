"""Every reader, on damaged files. NEUROHELM_FUZZ multiplies the number of tries."""

import contextlib
import os

import numpy as np
import pytest
from sample_files import SIGNAL, sample_file

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.files.summary import summarise
from neurohelm.runtime.errors import InputError

TRIES = 40 * int(os.environ.get("NEUROHELM_FUZZ", "1"))
PIECES = [
    *(bytes([b]) for b in b'09-e.,;:" \n\0\xff'),
    b"9" * 400,
    b"1e999",
    b"nan",
    b"1e-320",
    b"1e30",
]
ROWS = [",".join(f"{x:.1f}" for x in column) for column in SIGNAL.T[:60]]


def table(header, row):
    return header + "".join(f"\n{row(i, eeg)}" for i, eeg in enumerate(ROWS))


TEXTS = {
    "labels.csv": table("time,C3,Cz,C4,label,Trig", lambda i, e: f"{i / 250},{e},{'ab'[i > 9]},0"),
    "bare.csv": table("", lambda i, e: f"{i},{e},{int(i == 7)},{1.7e9 + i / 250}"),
    "dates.csv": table("# t,C3,Cz,C4", lambda i, e: f"2024-01-01 10:00:{i / 250:06.3f}+01:00,{e}"),
    "serial.txt": table("", lambda i, e: f"10:00:{i / 250:06.3f} -> {e}"),
    "openbci.txt": table("%OpenBCI\n%Sample Rate = 250 Hz", lambda i, e: f"{i},{e},{e},0,0"),
    "rows.csv": "\n".join(",".join(f"{x:.0f}" for x in row[:120]) for row in SIGNAL),
    "card.txt": table("%START AT\n000013E8", lambda i, e: f"{i:02X}" + ",7FFFFF,00FFFF" * 4),
    "sub-1_events.tsv": "onset\tduration\ttrial_type\n0.5\t1\tleft\n2\tn/a\tright\n",
    "sub-1_channels.tsv": "name\ttype\tunits\nFp1\tEEG\tuV\nCz\tTRIG\tn/a\nO2\tEEG\tuV\n",
}
BINARY = [".edf", ".bdf", ".vhdr", ".vmrk", ".xdf", ".dat", ".npy", ".fif", ".set"]


@pytest.mark.parametrize("name", [*TEXTS, *BINARY])
def test_damage_is_read_or_refused_but_never_a_crash(tmp_path, name):
    if name in TEXTS:
        (path := tmp_path / name).write_text(TEXTS[name])
        is_sidecar = name.endswith(".tsv")
        opened = (
            sample_file(tmp_path, ".edf").rename(tmp_path / "sub-1_eeg.edf") if is_sidecar else path
        )
    else:
        opened = sample_file(tmp_path, name.replace(".vmrk", ".vhdr"))
        path = opened.with_suffix(name)
    intact, random, read = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(TRIES):
        raw = bytearray(intact[: random.integers(1, 4 * len(intact))])
        for place in random.integers(0, min(len(raw), 2500), random.integers(1, 5)):
            piece = PIECES[random.integers(len(PIECES))] if place % 4 else random.bytes(1)
            raw[place : place + (len(piece) if random.random() < 0.8 else 0)] = piece
        path.write_bytes(raw)
        with contextlib.suppress(InputError):
            rate = 250 if name in ("rows.csv", ".npy") else None
            read += summarise(open_recording(opened, rate=rate)).samples > 0
    assert read > 0
