import numpy as np
import pandas as pd
import pytest

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.files.actions import session_actions, with_markers
from neurohelm.protocols.files.export import export_recording
from neurohelm.protocols.journal import JournalEncoder
from neurohelm.protocols.messages import Chunk, Decision, GateState, Marker, StreamInfo, Verdict
from neurohelm.sessions import run_session


def test_intents_commands_holds_and_stops_become_spans(tmp_path):
    def verdict(t, kind, state, reason="", command=None):
        return t, Verdict(kind, t, GateState(state), reason, command)

    stream = StreamInfo("cap", 100, ("Cz",))
    news = [
        (0.0, Chunk(stream, 0, np.zeros((1, 1000), np.float32), arrived=10.0)),
        verdict(1.0, "state", "ARMED"),
        *(
            (t, Decision(t, {}, "13", intent))
            for t, intent in ((2.0, "13"), (2.5, "13"), (3.0, None))
        ),
        *(verdict(t, "permit", "ARMED", command="left") for t in (2.0, 2.4, 2.8)),
        verdict(3.0, "halt", "ARMED"),
        verdict(5.0, "state", "HOLD", "O1 is flat"),
        verdict(6.0, "state", "ARMED"),
        verdict(12.0, "state", "STOPPED", "the operator"),
    ]
    encoder = JournalEncoder()
    begun, batch = (
        encoder.begin({"version": 1}, None, {}),
        encoder.encode(sorted(news, key=lambda n: n[0])),
    )
    (path := tmp_path / "run.xdf").write_bytes(begun + batch.headers + batch.body)
    assert session_actions(path, open_recording(path))[1:] == [
        Marker(200, "intent/13", 1.0),
        Marker(200, "command/left", 1.0),
        Marker(100, "gate/armed", 4.0),
        Marker(500, "hold/O1 is flat", 1.0),
        Marker(600, "gate/armed", 4.0),
        Marker(999, "stop/the operator"),
    ]


def test_a_session_with_no_headset_is_exported_as_a_table(neurohelm):
    settings = {"commands": {"go": "forward"}}
    run_session(settings, decisions=["go"] * 9 + [None] * 3, arm=True, speed="max", record="r.xdf")
    assert ".csv" in neurohelm("export", "r.xdf", "--out", "r.fif", status=2).stderr
    neurohelm("export", "r.xdf", "--out", "r.csv")
    table = pd.read_csv("r.csv", index_col="trial_type")
    assert table["duration"]["intent/go"] == pytest.approx(1.6, abs=0.01)
    assert 1 < table["duration"]["command/forward"] < 1.7


def test_a_recording_alone_keeps_its_markers_and_stays_synthetic(tmp_path):
    settings = {"decoder": {"paradigm": "none"}, "robot": {"uri": "none:"}}
    run_session(settings, seconds=2, speed="max", record=(path := tmp_path / "r.xdf"))
    recording, own = open_recording(path), Marker(100, "stop/left")
    recording = with_markers(recording, [own, *session_actions(path, recording)])
    for name in ("r_raw.fif", "r.edf", "r.vhdr"):
        export_recording(recording, tmp_path / name)
        again = open_recording(tmp_path / name)
        assert again.markers == (own,) and "The signal is synthetic." in again.notes
