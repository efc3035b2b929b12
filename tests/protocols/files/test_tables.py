import contextlib
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_files import MARKERS, NAMES, RATE, SIGNAL, noted, sample_file, whole

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Marker
from neurohelm.runtime.errors import InputError

PLAIN = "time,Fp1,Cz,O2,label\n" + "".join(
    f"{i / RATE:.3f},{a:.2f},{b:.2f},{c:.2f},{'détendu' * (100 <= i < 350)}\n"
    for i, (a, b, c) in enumerate(SIGNAL.T)
)
EVENTS = "onset,duration,trial_type\n0.4,1.5,détendu\n3,0,13\n"
SAVED_AS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title": lambda text: f"Subject 4, run 2\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "upper case": lambda text: re.sub(
        "time|label|onset|trial_type", lambda m: m[0].upper(), text
    ).encode(),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
}


def opened(folder, text, **given):
    (folder / "run.csv").write_text(text, encoding="utf-8")
    return open_recording(folder / "run.csv", **given)


def table(header, row, count=1000):
    return header + "".join(f"\n{row(i, f'{SIGNAL[0, i]:.2f}')}" for i in range(count)) + "\n"


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_a_csv_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "run.csv").write_bytes(save(PLAIN))
    recording = open_recording(tmp_path / "run.csv")
    assert (recording.stream.rate, recording.stream.channels) == (RATE, NAMES)
    assert (recording.markers, recording.gaps) == ((Marker(100, "détendu", 1.0),), ())
    np.testing.assert_allclose(whole(recording), SIGNAL, atol=1e-4)


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_an_event_table_reads_the_same_however_it_was_saved(tmp_path, save):
    path = sample_file(tmp_path, ".edf").rename(tmp_path / "sub-01_eeg.edf")
    (tmp_path / "sub-01_events.tsv").write_bytes(save(EVENTS))
    assert open_recording(path).markers == (
        Marker(100, "détendu", 1.5),
        MARKERS[1],
        Marker(750, "13"),
    )


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("onset,label\n1,a\nsoon,b\n", "'soon' as the onset in line 3"),
        ("onset,label\n1500,a\n", "onsets in seconds"),
        ("when,what\n1,a\n", "no header"),
        ("onset,duration,label\n1,5,2,a\n", "more cells in line 2"),
    ],
)
def test_a_bad_event_table_is_named(tmp_path, events, message):
    (tmp_path / "run_events.csv").write_text(events)
    with pytest.raises(InputError, match=rf"run_events\.csv .*{message}"):
        open_recording(sample_file(tmp_path, ".edf"))


def test_a_table_that_could_belong_to_several_recordings_is_left_out(tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tvalue\n1\t7\n")
    path = sample_file(tmp_path, ".edf")
    assert Marker(250, "7") in open_recording(path).markers
    (tmp_path / "other.edf").touch()
    assert open_recording(path).markers == MARKERS and noted(open_recording(path), "events.tsv")


def test_a_missing_rate_is_asked_for(tmp_path):
    text = table("Oz", lambda i, x: x.replace(".", ","))
    with pytest.raises(InputError, match=r"device\.rate"):
        opened(tmp_path, text)
    np.testing.assert_allclose(whole(opened(tmp_path, text, rate=128)), SIGNAL[:1], atol=1e-4)


@pytest.mark.parametrize(
    "time",
    [
        lambda i: i * 4,
        lambda i: 1_700_000_000_000 + i * 4,
        lambda i: np.datetime64("2024-01-01T23:59:58.000") + 4 * i,
        lambda i: f"{(i // 25 + 1) / 10 + i % 25 * 1e-5:.5f}",
    ],
    ids=["milliseconds", "Unix", "over midnight", "bursts"],
)
def test_the_rate_follows_from_the_times(tmp_path, time):
    recording = opened(tmp_path, table("Timestamp,Oz", lambda i, x: f"{time(i)},{x}"))
    assert (recording.stream.rate, recording.gaps) == (RATE, ())


def test_a_row_of_units_and_a_label_typed_in_another_case(tmp_path):
    text = PLAIN.replace("\n", "\ns,mV,mV,mV,\n", 1).replace("détendu", "DE\u0301TENDU", 1)
    recording = opened(tmp_path, text)
    np.testing.assert_allclose(whole(recording), SIGNAL * 1000, rtol=1e-5)
    assert recording.markers == (Marker(100, "détendu", 1.0),) and noted(recording, "DÉTENDU")


def test_missing_rows_are_a_gap(tmp_path):
    lines = PLAIN.splitlines(keepends=True)
    recording = opened(tmp_path, "".join(lines[:51] + lines[61:]))
    assert (recording.gaps, recording.markers[0].index) == (((50, 10),), 100)


def test_a_cut_line_and_a_damaged_value_are_told(tmp_path):
    recording = opened(tmp_path, PLAIN[:-9].replace(f"0.004,{SIGNAL[0, 1]:.2f}", "0.004,#REF!"))
    assert recording.samples == 999 and np.isnan(whole(recording)).sum() == 1
    assert noted(recording, "cut short") and noted(recording, "line 3")


def test_volts_are_recognised_and_told(tmp_path):
    text = table("t,Oz", lambda i, x: f"{i / RATE},{x}e-6")
    recording = opened(tmp_path, text)
    np.testing.assert_allclose(whole(recording), SIGNAL[:1], atol=1e-4)
    assert noted(recording, "Assumed volts")
    assert noted(opened(tmp_path, text, unit="uV"), "implausible")


def test_old_openbci_with_decimal_commas_and_a_lost_packet(tmp_path):
    def row(i, x):
        return f"{(i + 3 * (i >= 300)) % 256}, " + f"{x}, ".replace(".", ",") * 8 + "0,0, 0,0, 1,0"

    text = table("%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz", row)
    recording = opened(tmp_path, text, channels="ABCDEFGH")
    assert (recording.stream.channels[-1], recording.gaps) == ("H", ((300, 3),))
    np.testing.assert_allclose(whole(recording)[7], SIGNAL[0], atol=1e-4)
    with pytest.raises(InputError, match="8 unnamed channels"):
        opened(tmp_path, text, channels=["Oz"])


def test_mind_monitor_skips_its_event_rows(tmp_path):
    def row(i, x):
        event = {10: "/muse/elements/blink", 20: "/Marker/1"}.get(i)
        time = f"2024-01-01 10:00:{i / 256:06.3f}"
        return (f"{time},,,,,,{event}\n" if event else "") + f"{time},0.5,{x},{x},{x},{x}"

    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements"
    recording = opened(tmp_path, table(header, row))
    assert (recording.stream.rate, recording.samples) == (256, 1000)
    assert recording.stream.channels == ("TP9", "AF7", "AF8", "TP10")
    assert recording.markers == (Marker(20, "1"),)


def test_brainflow_daisy_with_a_marker(tmp_path):
    def row(i, x):
        cells = [2 * i % 256, *[x] * 16, *[0] * 13, 1.7e9 + i / 125, 5.0 * (i == 40)]
        return "\t".join(map(str, cells))

    recording = opened(tmp_path, table("", row))
    assert (recording.stream.rate, len(recording.stream.channels)) == (125, 16)
    assert (recording.samples, recording.markers) == (1000, (Marker(40, "5"),))


def test_sd_card_with_a_pause_and_a_footer(tmp_path):
    rows = "".join(f"{i:02X}" + ",7FFFFF,FFFFFF" * 8 + "\n" for i in range(10))
    pause = "%STOP AT\n00001000\n%START AT\n000013E8\n"
    recording = opened(tmp_path, f"{rows}{pause}{rows}%block, uS\n12, 900\n\0\0\0")
    assert (recording.samples, recording.gaps) == (20, ((10, 250),))
    np.testing.assert_allclose(whole(recording)[14:, 0], [187_500, -0.02235174], rtol=1e-6)


CELLS = [
    "time",
    "Oz",
    "label",
    "1",
    "-2.5",
    "1e999",
    "nan",
    "0:01",
    '"',
    "%OpenBCI",
    *",,,;\t \n\n\n",
]


def test_any_text_is_read_or_refused(tmp_path):
    @given(st.sampled_from(["", PLAIN[:200]]), st.lists(st.sampled_from(CELLS), max_size=60))
    def check(start, cells):
        with contextlib.suppress(InputError):
            recording = opened(tmp_path, start + "".join(cells), rate=RATE)
            assert whole(recording).shape == (len(recording.stream.channels), recording.samples)

    check()


def test_a_session_file_is_not_taken_for_a_table(tmp_path):
    (path := tmp_path / "session.toml").write_text("[decoder]\nfrequencies = [13, 17, 21]\n")
    with pytest.raises(InputError, match="is a session file, not a recording"):
        open_recording(path, rate=250)
