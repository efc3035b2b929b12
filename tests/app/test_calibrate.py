import asyncio
import json
import os
import select
import subprocess
import sys
import time

import pytest
from calibrating import Sitting, quick_session
from fixed_snapshot import Still, drawn, snapshot

from neurohelm.app.building import Recipe
from neurohelm.runtime.errors import InputError

PATIENCE_S = 120


def test_the_view_shows_the_trials_as_text_and_sends_the_corrections():
    labels = ["[red]up", "rest"]
    trials = [
        {"label": labels[0], "cue": labels[0], "redone": False, "suspect": "looks like rest"},
        {"label": None, "cue": "rest", "redone": False, "suspect": ""},
        {"label": "rest", "cue": "rest", "redone": False, "suspect": ""},
    ]
    state = Sitting().view | {"labels": labels, "trials": trials, "phase": "trial"}
    state |= {"text": "[red]up: once, now", "cue": "up", "left_s": 1.5, "share": 0.4}

    class Listening(Still):
        def send(self, op, **arguments):
            self.sent.append(tuple(arguments.values()))

    async def main():
        async with Listening().run_test(size=(80, 24)) as pilot:
            pilot.app.take(snapshot(panels={"calibration": state}))
            screen = await drawn(pilot)
            await pilot.press(
                "p", "t", "up", "delete", "n", "c", "backspace", "s", *"adr]-", "left"
            )
            status = snapshot()["status"] | {"alarms": ["the disk is full"]}
            pilot.app.take(snapshot(panels={"calibration": state}, status=status))
            assert "The disk is full" in await drawn(pilot)
            return screen, pilot.app.sent

    screen, sent = asyncio.run(main())
    for text in ("[red]up: once, now", "2 s", "? looks like rest", "left out", "3 of 15 trials"):
        assert text in screen
    for text in ("ARMED", "a arm", "Overview"):
        assert text not in screen
    assert sum("██" in line for line in screen.splitlines()) >= 4
    assert "1 min left" in screen
    assert sent == [
        ("pause",),
        ("redo", 3),
        ("relabel", 2, "rest"),
        ("relabel", 1, "rest"),
        ("leave-out", 1),
    ]


@pytest.mark.skipif(os.name != "posix", reason="needs a pty")
def test_it_is_interrupted_goes_on_at_the_dashboard_and_starts_disarmed(neurohelm):
    quick_session()
    words = ["calibrate", "quick.toml", "--person", "007", "--trials", "4", "--speed"]
    first = json.loads(neurohelm(*words, "max", "--headless", "--seconds", "50", "--json").stdout)
    assert (first["outcome"], first["trials"], first["owed"]) == ("unfinished", 10, 2)
    with pytest.raises(InputError, match=r"Passed over .*gesture-1: it has no model yet"):
        Recipe("quick.toml", person="007").build()

    terminal, far_end = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), far_end)

    def press_at(text, key):
        heard, deadline = b"", time.monotonic() + PATIENCE_S
        while text.encode() not in heard:
            assert time.monotonic() < deadline, heard[-2000:]
            if select.select([terminal], [], [], 0.1)[0]:
                heard += os.read(terminal, 65536)
        os.write(terminal, key)

    command = [sys.executable, "-m", "neurohelm.app", *words, "5"]
    with subprocess.Popen(command, **streams) as process:
        try:
            press_at("Every electrode has contact", b"\r")
            press_at("start the session", b"s")
            press_at("12 trials are kept", b"")
            press_at("ready to arm", b"q")
            press_at("DISARMED\r\nsamples", b"")
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
            os.close(terminal)
            os.close(far_end)


@pytest.mark.parametrize("name", ["../ada", "", 'a"\nb'])
def test_a_name_that_is_no_folder_is_refused(name):
    with pytest.raises(InputError, match=r"person\.name"):
        Recipe("motor", person=name).load()
