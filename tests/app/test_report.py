import re
from dataclasses import replace
from datetime import UTC, datetime
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from rig import Rig, demo_model
from ward import Ward

from neurohelm.app.commands.report import report
from neurohelm.app.report import render, render_progress
from neurohelm.app.report.parts import _segment_starts
from neurohelm.app.report.progress import SessionRow, progress_page
from neurohelm.decoding.model import save_model
from neurohelm.protocols.messages import Cue, Marker, StreamInfo
from neurohelm.protocols.recording import Recording
from neurohelm.robots.report import Findings
from neurohelm.runtime.errors import InputError
from neurohelm.sessions import run_session
from neurohelm.sessions.config import load_session
from neurohelm.sessions.history import Visit, remember
from neurohelm.sessions.replay import replay

HOSTILE = '<script>alert("$x^$")</script>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [v for k, v in attributes if k.endswith(("href", "src")) and v[0] != "#"]

    def handle_data(self, data):
        self.texts += [data.strip()] if data.strip() else []

    def fact(self, name):
        return self.texts[self.texts.index(name) + 1]


def test_a_session_shows_its_timeline_with_reasons_and_keeps_text_as_text(tmp_path):
    rig = Rig()

    async def story():
        await rig.moving()
        rig.live.context.cue(HOSTILE, 1)
        rig.live.context.hold("test", HOSTILE)
        await rig.clock.sleep(1)
        await rig.order("stop")

    summary = rig.play(story, record=tmp_path / "r.xdf")
    page = Page(html := render(tmp_path / "r.xdf"))
    assert "script" not in page.tags and page.links == []
    assert {HOSTILE, f"cue {HOSTILE}", "emergency stop", "permit forward"} <= set(page.texts)
    assert {"Timeline", "x (m)", "Signal quality", "Latency"} <= set(page.texts)
    reasons = lead(html).texts
    assert {HOSTILE, "emergency stop"} < set(reasons) and "is ending" not in " ".join(reasons)
    assert (page.fact("permits"), page.fact("holds")) == (str(summary.permits), "1")


def lead(html):
    """What stands before the folded details."""
    return Page(html.partition('<details id="details">')[0])


@pytest.fixture(scope="module")
def therapy(tmp_path_factory):
    """Two attempts by the patient, and one that the operator starts."""
    path = tmp_path_factory.mktemp("therapy") / "r.xdf"
    rig = Rig("rehab", "robot.rest_seconds=4", "robot.move_seconds=5", "person.name=Ada")
    cues = rig.collect(Cue)

    async def story():
        await rig.until(lambda: [cue.label for cue in cues].count("move") == 3, within=60)
        await rig.order("drive", "move")
        await rig.clock.sleep(1)

    rig.play(story, record=path)
    return path


def test_a_therapy_leads_with_the_patient_and_each_repetition(therapy):
    page = lead(render(therapy))
    assert (page.fact("person"), page.fact("hand")) == ("Ada", "right")
    assert page.fact("robot") == "simulated"
    assert page.fact("attempts answered").startswith("2 of 3, 67%")
    assert " of " in page.fact("catch trials answered")
    assert [x for x in page.texts if x in ("patient", "operator")] == ["patient"] * 2 + ["operator"]
    assert page.fact("median peak force (N)") == "12"
    text = " ".join(page.texts)
    assert all(x in text for x in ("Too few trials", "Synthetic data", "ERD at C3", "force (N)"))
    assert "permits" not in text and "Why it did not move" not in text


def test_a_therapy_replays(therapy):
    assert not replay(therapy).differences


def test_several_recordings_show_progress_and_name_what_was_left_out(therapy):
    Path("broken.xdf").write_text("x")
    Path("later.xdf").write_bytes(
        re.sub(rb"<started>\d{4}", b"<started>2099", therapy.read_bytes())
    )
    page = Page(render_progress([Path("later.xdf"), Path("broken.xdf"), therapy]))
    assert page.fact("sessions") == "2" and "2099" in page.fact("when").partition(" to ")[2]
    assert sum(text.startswith("2 of 3") for text in page.texts) == 2
    assert "broken.xdf" in page.fact("Left out") and "session (by its day)" in page.texts


def test_progress_counts_no_session_that_was_never_armed(therapy):
    rig = Rig("rehab", "person.name=Ada")
    rig.play(lambda: rig.clock.sleep(1), arm=False, record=Path("idle.xdf"))
    page = Page(render_progress([Path("idle.xdf"), therapy]))
    assert page.fact("sessions") == "1"
    assert page.fact("Left out") == "Sessions that were never armed: 1."
    assert Page(render_progress([Path("idle.xdf")])).fact("sessions") == "1"


def test_progress_gives_the_whole_result_where_no_rate_explains_it():
    findings = Findings("Therapy", verdict="Repetitions: 7, none of them judged.")
    page = progress_page([SessionRow("Ada", datetime.now(UTC), 60, False, True, findings)], [])
    assert page.lead[0].tables[0].rows[0][-1] == "Repetitions: 7, none of them judged"


def test_a_board_lists_its_requests_with_their_waits():
    ward = Ward("robot.language=cs")

    async def story():
        await ward.choose("food")
        await ward.clock.sleep(14)
        await ward.ask("acknowledge")
        await ward.choose("help")
        await ward.settled()
        await ward.choose("door")
        await ward.settled()
        await ward.order("stop")
        await ward.clock.sleep(3)

    ward.play(story, record=Path("r.xdf"))
    html = render(Path("r.xdf"))
    texts = lead(html).texts
    first = texts.index("Jídlo")
    assert re.fullmatch(r"\d\d:\d\d:\d\d|\d\d \w+ 00:00", texts[first - 1])
    assert texts[first + 1 : first + 3] == ["acknowledged", "10 s"]
    assert texts[first + 4 : first + 6] == ["Pomoc (alarm)", "never acknowledged"]
    assert re.fullmatch(r"over 1\d s", texts[first + 6])
    assert "Calls for help went unanswered: 1 of 1. Other requests went unanswered: 1." in texts
    assert "When the board did not work" in texts and "Spectra" not in html


def test_memory_follows_the_samples_and_not_the_gaps():
    stream, samples = StreamInfo("x", 100.0, ("Cz",)), 2000
    tone = np.sin(np.arange(samples) * np.repeat([0.2, 0.4], 1000) * np.pi)[None]  # 10, then 20 Hz
    lost = 100 * 86_400 * 365 * 1000
    markers = [Marker(0, "before", 10.0), Marker(1000 + lost, "after", 10.0)]
    recording = replace(Recording.of(stream, tone, markers), gaps=((1000, lost),))
    assert _segment_starts(recording, [(0, recording.seconds)], 300) == [
        0,
        300,
        600,
        1000,
        1300,
        1600,
    ]
    assert _segment_starts(recording, [(5, 9), (lost / 100 + 16, lost)], 400) == [500, 1600]
    Path("x.edf").touch()
    assert Page(render(Path("x.edf"), lambda _: recording)).fact("length") == "20 s"


@pytest.mark.parametrize("preset", ["gesture", "selector", "mental", "motor"])
def test_a_model_shows_its_paradigms_own_plot(preset):
    model = demo_model(preset)
    save_model(model, "m.model")
    page = Page(render(Path("m.model")))
    assert model.plots and all(plot.title in page.texts for plot in model.plots)
    assert any(text.startswith("Synthetic data") for text in page.texts)
    assert page.fact("balanced accuracy") == f"{model.validation.balanced_accuracy:.0%}"


def test_labelled_real_eeg_gets_a_confusion_matrix(data):
    session = load_session("ssvep", device=f"file:{data}/ssvep-exo/s03-run1.edf")
    run_session(session, seconds=90, speed="max", record="r.xdf")
    page = Page(render(Path("r.xdf")))
    assert "Confusion on the recording's labelled trials" in page.texts
    assert page.fact("signal") == "replayed from a file"


def test_the_command_takes_any_recording_and_overwrites_only_pages(data, neurohelm):
    file = data / "ssvep-exo/s03-run1.edf"
    neurohelm("report", file, "--out", "page.html")
    assert "Spectra by label" in Path("page.html").read_text(encoding="utf-8")
    Path("precious.xdf").write_text("x")
    assert "precious.xdf" in neurohelm("report", file, "--out", "precious.xdf", status=2).stderr
    assert "precious.xdf" in neurohelm("report", "precious.xdf", status=2).stderr


def test_a_drive_with_no_headset_shows_its_path_on_the_course():
    session = load_session(
        {"device": {"uri": "none:"}, "decoder": {"paradigm": "none"}}, ["robot.course=corner"]
    )
    run_session(session, arm=True, seconds=2, speed="max", record="r.xdf")
    page = lead(render(Path("r.xdf")))
    assert {"The goal was not reached.", "wall", "goal", "path"} <= set(page.texts)


def test_a_person_is_found_by_name(therapy, monkeypatch, tmp_path):
    monkeypatch.setenv("NEUROHELM_HOME", str(tmp_path))
    (home := tmp_path / "Ada").mkdir()
    when = datetime.now(UTC)
    remember(
        Visit(home=home, when=when, command="run", folder=home, session="rehab", recording=therapy)
    )
    report([Path("ada")])
    assert Page(Path("ada.html").read_text(encoding="utf-8")).fact("sessions") == "1"
    with pytest.raises(InputError, match="Ada"):
        report([Path("adda")])
