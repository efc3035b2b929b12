"""Tables as people's own scripts and their headsets' programs write them."""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest
from sample_files import NAMES, RATE, SIGNAL, noted, whole

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker
from neurohelm.runtime.errors import InputError

UNIX = 1_700_000_000
EEG = [",".join(f"{x:.2f}" for x in column) for column in SIGNAL.T]


def opened(folder, header, row, **given):
    text = header + "".join(f"\n{row(i, eeg)}" for i, eeg in enumerate(EEG)) + "\n"
    (folder / "run.csv").write_text(text.lstrip("\n"), encoding="utf-8")
    return open_recording(folder / "run.csv", **given)


def labels(recording):
    return Counter(marker.label for marker in recording.markers)


def iso(i, days=0):
    return np.datetime64("2024-01-01T23:59:58.000") + 4 * i + days * 86_400_000


PLAIN = {
    "NumPy": ("# time,Fp1,Cz,O2", lambda i, e: f"{i / RATE},{e}"),
    "NumPy with spaces": (
        "# a note\n# time Fp1 Cz O2",
        lambda i, e: f"{i / RATE} {e}".replace(",", " "),
    ),
    "hash": ("#time,Fp1,Cz,O2", lambda i, e: f"{i / RATE},{e}"),
    "pandas": (",time,Fp1,Cz,O2", lambda i, e: f"{i},{i / RATE},{e}"),
    "two lines": ('"time\n(s)","Fp1\n(uV)","Cz\n(uV)","O2\n(uV)"', lambda i, e: f"{i / RATE},{e}"),
    "microseconds": ("time_us,Fp1,Cz,O2", lambda i, e: f"{i * 4000},{e}"),
    "unnamed microseconds": ("time,Fp1,Cz,O2", lambda i, e: f"{3_000_000_000 + i * 4000},{e}"),
    "micros() wraps": ("micros,Fp1,Cz,O2", lambda i, e: f"{(i - 500) * 4000 % 2**32},{e}"),
    "Unix microseconds": ("timestamp,Fp1,Cz,O2", lambda i, e: f"{UNIX * 10**6 + i * 4000},{e}"),
    "nanoseconds": ("t,Fp1,Cz,O2", lambda i, e: f"{5 * 10**13 + i * 4 * 10**6},{e}"),
    "a stray time": (
        "time,Fp1,Cz,O2",
        lambda i, e: f"{(UNIX + i / RATE) * (i not in (0, 400))},{e}",
    ),
    "clock set back": ("time,Fp1,Cz,O2", lambda i, e: f"{UNIX + i / RATE - 7 * (i > 600)},{e}"),
    "short epochs": ("time,Fp1,Cz,O2", lambda i, e: f"{i % 50 / RATE - 0.1:.3f},{e}"),
    "foreign name": ("Fp1,Cz,O2,Zeitpunkt", lambda i, e: f"{e},{i / RATE}"),
    "serial monitor": ("23:59:58.000 -> Fp1,Cz,O2", lambda i, e: f"{str(iso(i))[11:]} -> {e}"),
    "serial plotter": (
        "23:59:57.000 -> Starting",
        lambda i, e: "{} -> Fp1:{},Cz:{},O2:{}".format(str(iso(i))[11:], *e.split(",")),
    ),
    "Emotiv TestBench": (
        "title:a, sampling:250, labels:COUNTER INTERPOLATED Fp1 Cz O2 GYROX CQ_Cz, chan:7",
        lambda i, e: f"{i % 129},0,{e},{1650 + i % 3},4",
    ),
    "EmotivPRO": (
        "title:a, start timestamp:1.0, sampling rate:eeg_250;mot_64, samples:1000\n"
        "Timestamp,EEG.Counter,EEG.Fp1,EEG.Cz,EEG.O2,MarkerIndex,MarkerValueInt,MOT.AccX",
        lambda i, e: f"{UNIX + i / RATE},{i % 128},{e},,,{'' if i % 4 else 0.9}",
    ),
    "OpenViBE 1": (
        "Time (s),Fp1,Cz,O2,Sampling Rate",
        lambda i, e: f"{i / RATE},{e}" + ",250" * (i == 0),
    ),
    "counts too": (
        "time,Fp1 raw,adc2,Fp1 (uV),Cz (uV),O2 (uV)",
        lambda i, e: f"{i / RATE},{512 + i * 7 % 13},{round(SIGNAL[1, i] * 3)},{e}",
    ),
    "constant words": ("time,Fp1,Cz,O2,who,Status", lambda i, e: f"{i / RATE},{e},ada,192"),
    "analogue trigger": ("time,Fp1,Cz,O2,Trigger", lambda i, e: f"{i / RATE},{e},{SIGNAL[0, -i]}"),
}


@pytest.mark.parametrize(("header", "row"), PLAIN.values(), ids=PLAIN)
def test_reads_like_a_clean_table(tmp_path, header, row):
    recording = opened(tmp_path, header, row)
    assert (recording.stream.rate, recording.stream.channels) == (RATE, NAMES)
    assert (recording.markers, recording.gaps) == ((), ())
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-3)


UNNAMED = {
    "time last": ("", lambda i, e: f"{e},{i * 4}"),
    "index and time": (",0,1,2,3", lambda i, e: f"{i},{i / RATE},{e}"),
    "serial monitor": ("23:59:57.000 -> Ready", lambda i, e: f"{str(iso(i))[11:]} -> {e}"),
    "sensors": ("", lambda i, e: f"{i % 256},{e},{1 + SIGNAL[0, -i] / 1e4},80,{UNIX + i / RATE}"),
}


@pytest.mark.parametrize(("header", "row"), UNNAMED.values(), ids=UNNAMED)
def test_reads_the_eeg_among_unnamed_columns(tmp_path, header, row):
    recording = opened(tmp_path, header, row)
    assert (recording.stream.rate, recording.markers) == (RATE, ())
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-3)


@pytest.mark.parametrize("header", ["", "," + ",".join(map(str, range(24)))])
def test_brainflow_with_an_index(tmp_path, header):
    def row(i, e):
        return f"{i},{i % 256}.0,{e},{e},0,0,{'0,' * 13}{UNIX + i / RATE},{3 * (i == 700)}"

    recording = opened(tmp_path, header, row)
    assert (len(recording.stream.channels), recording.markers) == (8, (Marker(700, "3"),))
    np.testing.assert_allclose(whole(recording)[:3], SIGNAL, atol=1e-3)


@pytest.mark.parametrize("names", [("", "", ""), tuple(f"{name}," for name in NAMES)])
@pytest.mark.parametrize("header", [False, True])
def test_channels_in_rows(tmp_path, names, header):
    rows = [name + ",".join(map(str, row)) for name, row in zip(names, SIGNAL, strict=True)]
    top = ["," * bool(names[0]) + ",".join(map(str, range(1000)))] * header
    (tmp_path / "run.csv").write_text("\n".join(top + rows))
    recording = open_recording(tmp_path / "run.csv", rate=RATE, channels=NAMES)
    assert recording.stream.channels == NAMES
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-3)


def pulse(i):
    return {500: 1, 700: 2, 900: 1}.get(i, 0)


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        ("Trig", pulse, {"1": 2, "2": 1}),
        ("key", pulse, {"1": 2, "2": 1}),
        ("key", lambda i: pulse(i) or "", {"1": 2, "2": 1}),
        ("Mood", lambda i: ("calm", "tense")[i // 450 % 2], {"calm": 2, "tense": 1}),
        ("label", lambda i: '"left\nhand"' * (300 < i < 310), {"left\nhand": 1}),
        ("label", lambda i: {5: '"a', 6: "b", 8: '"c'}.get(i, ""), {"a": 1, "b": 1, "c": 1}),
        ("label,label_name", lambda i: ("1,left", "2,right")[i > 500], {"left": 1, "right": 1}),
        ("trial,label", lambda i: f"{i // 250},left", {"left": 4}),
        ("DIN1,DIN2", lambda i: f"{pulse(i) % 2},{pulse(i) // 2}", {"DIN1": 2, "DIN2": 1}),
        ("Event Id,Event Date", lambda i: "768:769,1:1" if i == 5 else ",", {"768": 1, "769": 1}),
        ("Trigger", lambda i: 900 * (i % 300 > 280) + SIGNAL[0, -i] / 4, {"1": 3}),
        ("s1,s2", lambda i: f"{pulse(i)},{pulse(i - 9)}", {}),
    ],
)
def test_events_in_a_column(tmp_path, names, cells, expected):
    recording = opened(
        tmp_path, f"time,Fp1,Cz,O2,{names}", lambda i, e: f"{i / RATE},{e},{cells(i)}"
    )
    assert (labels(recording), recording.stream.channels) == (expected, NAMES)
    assert recording.samples == 1000


def test_columns_can_be_overridden(tmp_path):
    recording = opened(
        tmp_path,
        "n,Fp1,Aux,O2,Mood,s1,s2",
        lambda i, e: f"{i * 4},{e},{'ab'[i > 9]},{pulse(i)},{pulse(i - 9)}",
        columns={"n": "time", "Aux": "eeg", "Mood": "ignore", "7": "marker"},
    )
    assert (recording.stream.rate, recording.stream.channels) == (RATE, ("Fp1", "Aux", "O2"))
    assert [marker.index for marker in recording.markers] == [509, 709, 909]


@pytest.mark.parametrize("time", [lambda i: i % 250 / RATE, lambda i: i / RATE + i // 250 * 5])
def test_a_label_ends_where_the_time_breaks(tmp_path, time):
    recording = opened(tmp_path, "time,Fp1,Cz,O2,label", lambda i, e: f"{time(i)},{e},left")
    assert [marker.duration_s for marker in recording.markers] == [1.0] * 4


def test_a_pause_of_days_is_a_gap_and_a_clock_that_was_set_is_not(tmp_path):
    paused = opened(tmp_path, "time,Fp1,Cz,O2", lambda i, e: f"{iso(i, 3 * (i >= 600))},{e}")
    assert paused.gaps == ((600, 3 * 86_400 * RATE),)
    assert paused.started == datetime(2024, 1, 1, 23, 59, 58, tzinfo=UTC)
    reset = opened(
        tmp_path,
        "time,Fp1,Cz,O2,marker",
        lambda i, e: f"{i / RATE + UNIX * (i >= 600)},{e},{pulse(i)}",
    )
    assert reset.gaps == ((600, RATE),) and noted(reset, "was set")
    assert [marker.index for marker in reset.markers] == [500, 950, 1150]


@pytest.mark.parametrize(
    ("origin", "onset"),
    [
        (UNIX, UNIX + 2),
        (UNIX, (UNIX + 2) * 1000),
        (UNIX, "2023-11-14T23:13:22+01:00"),
        (81234, 81236),
    ],
)
def test_a_table_of_events_by_the_recordings_clock(tmp_path, origin, onset):
    (tmp_path / "run_events.csv").write_text(f"timestamp,marker\n{onset},go\n")
    recording = opened(tmp_path, "time,Fp1,Cz,O2", lambda i, e: f"{origin + i / RATE},{e}")
    assert recording.markers == (Marker(500, "go"),)


@pytest.mark.parametrize("last", ["3.996,1.25\n", "3.996,1.25,2.50,\n", "3.996,1.25,2.50,-1", "3."])
def test_a_last_row_that_was_cut_is_left_out(tmp_path, last):
    rows = "".join(f"{i / RATE},{eeg}\n" for i, eeg in enumerate(EEG[:-1]))
    (tmp_path / "run.csv").write_text(f"time,Fp1,Cz,O2\n{rows}{last}")
    recording = open_recording(tmp_path / "run.csv")
    assert recording.samples == 999 and noted(recording, "cut short")


def test_a_table_without_eeg_says_what_its_columns_are(tmp_path):
    with pytest.raises(InputError, match=r"no raw EEG .*Alpha: named as a band power"):
        opened(tmp_path, "time,Alpha,Beta,GyroX", lambda i, e: f"{i / RATE},{e}")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",0", lambda i, x: f"{i},{x}"),
        ("", lambda i, x: f"{str(iso(i))[11:]} -> {x}"),
        ("ADC,Voltage (V),eeg_microvolts", lambda i, x: f"{x * 3:.0f},{2.5 + x / 1e3:.5f},{x}"),
        ("raw,uV", lambda i, x: f"{512 + x / 3:.0f},{x}"),
    ],
)
def test_one_channel(tmp_path, header, row):
    recording = opened(tmp_path, header, lambda i, e: row(i, float(e.split(",")[0])), rate=RATE)
    np.testing.assert_allclose(whole(recording), SIGNAL[:1], atol=1e-3)


def test_a_neurosity_export_with_a_marker(tmp_path):
    def row(i, e):
        return (
            f"{i % 32},{e},{e},{e.partition(',')[2]},{'go' * (i == 700)},{UNIX * 1e3 + i / 0.256}"
        )

    recording = opened(tmp_path, "", row)
    assert (recording.stream.rate, len(recording.stream.channels)) == (256, 8)
    assert recording.markers == (Marker(700, "go"),)
