import numpy as np

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.files.actions import session_actions
from neurohelm.protocols.journal import JournalEncoder
from neurohelm.protocols.messages import Chunk, Decision, GateState, Marker, StreamInfo, Verdict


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
