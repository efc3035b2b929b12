from html.parser import HTMLParser
from pathlib import Path

import pytest
from rig import Rig, demo_model

from neurohelm.app.report import render
from neurohelm.decoding.model import save_model
from neurohelm.sessions import run_session
from neurohelm.sessions.config import load_session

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
    page = Page(render(tmp_path / "r.xdf"))
    assert "script" not in page.tags and page.links == []
    assert {HOSTILE, f"cue {HOSTILE}", "emergency stop", "permit forward"} <= set(page.texts)
    assert {"Timeline", "The robot's path", "Signal quality", "Latency"} <= set(page.texts)
    assert (page.fact("permits"), page.fact("holds")) == (str(summary.permits), "1")


def test_therapy_has_repetitions_and_the_hit_rate():
    session = load_session("rehab", ["robot.rest_seconds=4", "robot.move_seconds=6"])
    run_session(
        session, model=demo_model("rehab"), arm=True, seconds=24, speed="max", record="r.xdf"
    )
    page = Page(render(Path("r.xdf")))
    assert (page.fact("repetitions"), page.fact("hit rate")) == ("2", "100%")
    assert "Confusion in validation" in page.texts


@pytest.mark.parametrize("preset", ["gesture", "selector", "mental", "motor"])
def test_a_model_shows_its_paradigms_own_plot(preset):
    model = demo_model(preset)
    save_model(model, "m.model")
    page = Page(render(Path("m.model")))
    assert model.plots and all(plot.title in page.texts for plot in model.plots)
    assert page.fact("balanced accuracy") == f"{model.validation.balanced_accuracy:.0%}"


def test_labelled_real_eeg_gets_a_confusion_matrix(data):
    session = load_session("ssvep", device=f"file:{data}/ssvep-exo/s03-run1.edf")
    run_session(session, seconds=90, speed="max", record="r.xdf")
    assert "Confusion on the recording's labelled trials" in Page(render(Path("r.xdf"))).texts


def test_the_command_takes_any_recording_and_overwrites_only_pages(data, neurohelm):
    file = data / "ssvep-exo/s03-run1.edf"
    neurohelm("report", file, "--out", "page.html")
    assert "Spectra by label" in Path("page.html").read_text(encoding="utf-8")
    Path("precious.xdf").write_text("x")
    assert "precious.xdf" in neurohelm("report", file, "--out", "precious.xdf", status=2).stderr
    assert "precious.xdf" in neurohelm("report", "precious.xdf", status=2).stderr
