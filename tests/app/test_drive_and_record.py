from confined_lsl import pylsl  # noqa: F401
from outside import LineRobot, Program, wait_for

from neurohelm.app.building import build_recording
from neurohelm.protocols.files import open_recording
from neurohelm.sessions.launch import launch
from neurohelm.sessions.replay import replay


def test_drive_needs_no_headset_but_passes_the_gate(tmp_path, neurohelm):
    robot, path = LineRobot(), tmp_path / "r.xdf"
    with Program("drive", robot.uri, "--headless", "--json", "--record", path) as session:
        wait_for(lambda: session.ask("status")["ready"])
        assert session.ask("drive", command="forward")["moving"] is None
        session.ask("arm")
        neurohelm("ctl", "drive", "forward")
        wait_for(lambda: any(line["command"] == "forward" for line in robot.lines))
        wait_for(lambda: robot.last == "halt")  # nobody holds the key
        session.ask("quit")
        summary = session.summary()
    assert summary["permits"] and summary["refusals"] == {"the gate is disarmed": 1}
    assert replay(path).first_difference is None


def test_record_checks_the_signal_and_decides_nothing(tmp_path):
    live = build_recording("sim:cyton", None, [], "max")
    summary = launch(live, seconds=5, record=tmp_path / "r.xdf")
    assert (summary.samples, summary.intents, summary.permits) == (1250, {}, 0)
    assert len(summary.signal) == 8 and min(summary.signal.values()) > 0.5
    assert "all 8 channels are good" in [line["text"] for line in live.monitor.view(0, 0)["log"]]
    assert open_recording(tmp_path / "r.xdf").samples == 1250


def test_record_takes_markers_from_keys_and_lsl(pylsl, tmp_path):  # noqa: F811
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    words = ["--headless", "--json", "--markers", "any", "--out", tmp_path / "r.xdf"]
    with Program("record", "sim:cyton", *words) as session:
        wait_for(lambda: outlet.have_consumers() and session.ask("status")["seconds"] > 0.5)
        outlet.push_sample(["links \N{LEFTWARDS ARROW}"])
        assert session.ask("mark", label="key")["ok"]
        marked = session.ask("status")["seconds"]
        wait_for(lambda: session.ask("status")["seconds"] > marked + 1.5)
        session.ask("quit")
        assert session.summary()["markers"] == 2
    labels = {marker.label for marker in open_recording(tmp_path / "r.xdf").markers}
    assert labels == {"key", "links \N{LEFTWARDS ARROW}"}
