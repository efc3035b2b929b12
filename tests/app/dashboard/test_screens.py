"""The dashboard on a fixed snapshot. NEUROHELM_NEW_GOLDENS=1 rewrites the expected screens."""

import asyncio
import os
from pathlib import Path

import numpy as np
import pytest
from fixed_snapshot import Still, drawn, encoded, signal, snapshot
from textual.screen import ModalScreen
from textual.widgets import Input

from neurohelm.app.dashboard import app, start, views
from neurohelm.app.dashboard.look import TEXT
from neurohelm.app.dashboard.panels.base import Panel
from neurohelm.app.dashboard.start_offers import Offer
from neurohelm.app.dashboard.traces import Traces

GOLDENS = Path(__file__).with_name("goldens")
SIZES = [(80, 24), (160, 45)]


def play(story, size=(80, 24), **changes):
    async def main():
        async with Still().run_test(size=size) as pilot:
            pilot.app.take(snapshot(**changes))
            await drawn(pilot)
            await story(pilot)

    asyncio.run(main())


def changed(part, **changes):
    return snapshot()[part] | changes


def matches_golden(screen, name, size):
    path = GOLDENS / f"{name}-{size[0]}x{size[1]}.txt"
    if os.environ.get("NEUROHELM_NEW_GOLDENS"):
        path.write_text(screen, encoding="utf-8")
    assert screen == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("size", SIZES)
def test_the_views_look_as_they_did(size):
    async def story(pilot):
        for name in ("overview", "signal", "system", "help"):
            matches_golden(await drawn(pilot), name, size)
            await pilot.press("tab")
        alarms = ["the disk is full, so nothing is recorded"]
        status = changed("status", state="STOPPED", reason="emergency stop", moving=None)
        cue = {"label": "rest", "left_s": 2.5}
        pilot.app.take(snapshot(status=status | {"alarms": alarms}, cue=cue, log=[], signal=None))
        matches_golden(await drawn(pilot), "stopped", size)

    play(story, size)


@pytest.mark.parametrize("size", SIZES)
def test_the_start_screen_looks_as_it_did(size, monkeypatch):
    drive = Offer("Drive", "Look at a flicker to drive the rover.", "ssvep", is_preset=True)
    fly = Offer("Fly", "Fly by blinking.", "drone", is_preset=True)
    monkeypatch.setattr(start, "offers", lambda: [drive, fly])
    monkeypatch.setattr(start, "serial_ports", list)

    async def main():
        async with start.StartScreen().run_test(size=size) as pilot:
            matches_golden(await drawn(pilot), "start", size)

    asyncio.run(main())


@pytest.mark.parametrize("text", ["[b]脳[/x]", "\x1b[2Jx\x9b\u202e\n"])
def test_the_sessions_text_stays_text(text):
    visible = text.replace("\n", "").translate({0x1B: "\ufffd", 0x9B: "\ufffd", 0x202E: "\ufffd"})
    everywhere = {
        "status": changed("status", reason=text, moving=text, alarms=[text]),
        "about": changed("about", session=text, device=text, robot=text, keys={"up": text}),
        "signal": signal([text, "Oz"]),
        "decision": changed("decision", scores={text: 0.9}, evidence={}, intent=text),
        "robot": changed("robot", scene={"facts": {text: text}}, trail=[]),
        "cue": {"label": text, "left_s": 1},
        "log": [{"t": 0, "level": "info", "source": text, "text": text}],
        "panels": {"faults": [text], "page": text},
    }

    async def story(pilot):
        for places in (13, 8, 12, 8):
            screen = await drawn(pilot)
            assert screen.count(visible) == places
            assert not set(screen) & set("\x1b\x9b\u202e")
            await pilot.press("tab")

    play(story, (160, 45), **everywhere)


def test_space_stops_on_every_view_and_in_a_dialogs_text_input():
    class Dialog(ModalScreen):
        def compose(self):
            yield Input()

    async def story(pilot):
        await pilot.press(*["space", "tab"] * 4)
        await pilot.app.push_screen(Dialog())
        await pilot.press("a", "space", "ctrl+space", "backspace", "d")
        assert pilot.app.sent == [("stop",)] * 6
        assert pilot.app.screen.query_one(Input).value == "d"

    play(story)


def test_keys_give_their_orders():
    async def story(pilot):
        await pilot.press(*"adrh][[+-", "up", "2", "3", "l", "x", "y")
        assert pilot.app.sent == [
            *[("arm",), ("disarm",), ("reset",), ("drive", "halt")],
            *[("threshold", 0.75), ("threshold", 0.7), ("threshold", 0.65)],
            *[("speed", 0.9), ("speed", 0.8), ("drive", "forward"), ("inject", "crash")],
        ]

    play(story, about=changed("about", keys={"up": "forward", "d": "hidden by disarm"}))


def test_m_checks_an_old_model_while_that_is_offered_and_then_drives():
    about = changed("about", keys={"m": "move"})

    async def story(pilot):
        await pilot.press("m")
        pilot.app.take(snapshot(about=about, panels={"model": {"age": "3 days old"}}))
        await pilot.press("m")
        assert pilot.app.sent == [("check-model",), ("drive", "move")]

    play(story, about=about, panels={"model": {"age": "3 days old", "check_offered": True}})


def test_motors_are_cut_only_by_x_and_then_y():
    async def story(pilot):
        await pilot.press("y", "x")
        assert "Cut the motors?" in await drawn(pilot)
        await pilot.press("n", "y", "x", "space", "y", "x", "l", "y")
        assert pilot.app.sent == [("stop",), ("drive", "land")]
        await pilot.press("x", "y")
        assert pilot.app.sent[2:] == [("cut-motors",)]

    play(story, about=changed("about", keys={"l": "land", "n": "down"}))


@pytest.mark.skipif(os.name != "posix", reason="the browser is a shell script")
def test_o_opens_the_stimulus_page(tmp_path, monkeypatch):
    url, browser, opened = "http://127.0.0.1:1/?token=a&b", tmp_path / "browser", Path("opened")
    browser.write_text('#!/bin/sh\necho "$1" > draft && mv draft opened\n')
    browser.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(browser))

    async def story(pilot):
        assert url in await drawn(pilot)
        await pilot.press("o")
        async with asyncio.timeout(60):
            while not opened.exists():
                await asyncio.sleep(0.05)
        assert opened.read_text().strip() == url

    play(story, panels={"page": url})


def test_many_channels_are_paged_in_a_terminal_of_any_size():
    async def story(pilot):
        assert "2 poor · 1-11 of 256" in await drawn(pilot)
        await pilot.press(*["pagedown"] * 25)
        assert "E255" in await drawn(pilot)
        for size in [(30, 10), (8, 4), (250, 70)]:
            await pilot.resize_terminal(*size)
            for _ in range(4):
                await pilot.press("tab")
                screen = await drawn(pilot)
        assert "ARMED" in screen

    play(story, signal=signal([f"E{n}" for n in range(256)], 1000.0))


def test_quality_and_scores_are_withdrawn_when_samples_stop():
    async def story(pilot):
        for _ in range(12):
            pilot.app.take(snapshot(signal=signal() | {"samples": encoded(np.empty(0))}))
        screen = await drawn(pilot)
        assert "no data" in screen
        assert "good" not in screen
        assert "0.86" not in screen

    play(story)


def test_a_view_comes_and_goes_with_its_panel(monkeypatch):
    class Items(Panel):
        def draw(self, live, width, height):
            return [[(live.snapshot["panels"]["extra"], TEXT)]]

    class Extra(views.View):
        title, panel, parts = "Extra", "extra", (Items,)

        def press(self, key, live):
            self.send("pressed", key=key)
            return True

    monkeypatch.setattr(app, "VIEWS", [*views.VIEWS, Extra])

    async def story(pilot):
        assert "Extra" not in await drawn(pilot)
        pilot.app.take(snapshot(panels={"extra": "water"}))
        assert "water" in await drawn(pilot)
        await pilot.press("up", "d")
        assert pilot.app.sent == [("pressed", "up"), ("disarm",)]
        pilot.app.take(snapshot())
        screen = await drawn(pilot)
        assert "Decoder · ssvep" in screen
        assert "Extra" not in screen

    play(story)


@pytest.mark.parametrize("rate", [128.0, 250.0, 2000.0])
@pytest.mark.parametrize("mains", [50, 60])
def test_traces_lose_offset_drift_and_mains_and_survive_nan(rate, mains):
    t = np.arange(round(10 * rate)) / rate
    raw = 80_000 + 300 * t + 500 * np.sin(2 * np.pi * mains * t) + 10 * np.sin(2 * np.pi * 10 * t)
    raw = np.array([raw, np.where((t > 1) & (t < 2), np.nan, raw)], np.float32)
    traces = Traces(rate, 2)
    for block in np.array_split(raw, 97, axis=1):
        traces.push(block)
    assert np.abs(traces.data[:, -200:]).max(axis=1) == pytest.approx([10, 10], abs=1)
    hertz, decibels = traces.spectrum([0, 1])
    assert hertz[decibels.argmax()] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("ready", [True, False])
def test_arming_is_offered_only_when_it_would_work(ready):
    async def story(pilot):
        assert ("Press a to arm" in await drawn(pilot)) is ready

    play(story, status=changed("status", state="DISARMED", moving=None, ready=ready))


def test_a_course_is_drawn_with_its_walls_and_its_goal():
    room = {"extent": [-4, -3, 4, 3], "position": [0, 0], "goal": [3, 0, 0.4]}
    outline = [[-1, 1], [4, 1], [4, -1], [-1, -1], [-1, 1]]

    async def story(pilot):
        screens = []
        for walls in ([outline], [outline, [[1.5, 1], [1.5, -1]]]):
            pilot.app.take(snapshot(robot=changed("robot", scene=room | {"walls": walls})))
            screens.append(await drawn(pilot))
        assert screens[0] != screens[1]
        assert all("◎" in screen for screen in screens)

    play(story)
