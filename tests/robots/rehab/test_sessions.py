"""Whole therapy sessions: on a real person's EEG, and passive for training data."""

from collections import Counter

from rig import Rig

from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Cue
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.training import train

FISTS = ("labels.left=move", "labels.right=move")


def test_real_recordings_drive_the_emulator(data):
    *seen, unseen = (data / "motor-fists" / f"s01-move{run}.edf" for run in (1, 2, 3))
    model = train(load_session("rehab", FISTS), [open_recording(path) for path in seen])
    rig = Rig("rehab", *FISTS, "device.cues=true", device=f"file:{unseen}", model=model)
    periods = []
    rig.live.context.bus.subscribe(Cue, lambda cue: periods.append((rig.clock.now(), cue)))

    summary = rig.clock.run(rig.live.run(arm=True))

    spans = [(at, at + cue.duration_s) for at, cue in periods if cue.label == "move"]
    moves = [heard.at for heard in rig.heard if heard.kind == "move"]
    assert (summary.state, len(spans)) == ("ARMED", 15)
    assert all(any(start <= at < end for start, end in spans) for at in moves)
    hits = sum(any(start <= at < end for at in moves) for start, end in spans)
    facts = rig.live.gate.envelope.scene(rig.clock.now()).facts
    assert int(facts["hits"]) == hits > 0
    assert int(facts["repetitions"]) == hits + int(facts["misses"]) >= 14
    assert abs(rig.live.robot.emulator.truth()["x"]) > 0.001


def test_a_passive_session_needs_no_model_and_records_the_markers(tmp_path):
    keys = ("passive=true", "rest_seconds=2", "move_seconds=6")
    clock, path = VirtualClock(), tmp_path / "passive.xdf"
    live = LiveSession(load_session("rehab", [f"robot.{key}" for key in keys]), clock)

    summary = clock.run(live.run(arm=True, seconds=19, record=path))

    markers = Counter(marker.label for marker in open_recording(path).markers)
    assert [markers[f"S  {number}"] for number in (1, 5, 4)] == [3, 2, 2]
    assert markers["S  2"] >= 2
    assert summary.permits and not summary.refusals
