"""The real dashboard and start screen, beside a real session in another process."""

import asyncio
import os
import re
import select
import signal
import subprocess
import sys
import time

import pytest
from fixed_snapshot import drawn, text_of

from neurohelm.actors.support.server import STRANGER_S
from neurohelm.app.client import ask
from neurohelm.app.dashboard import start
from neurohelm.app.dashboard.app import Dashboard
from neurohelm.protocols.run_folder import read_address, run_folder
from neurohelm.sessions.ports import LikelyDevice

COMMAND = [sys.executable, "-m", "neurohelm.app"]
PATIENCE_S = 90
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals or a pty")


@pytest.fixture
def session():
    words = [*COMMAND, "run", "ssvep", "--headless"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not read_address(run_folder()):
            assert process.poll() is None
            time.sleep(0.05)
        process.address = read_address(run_folder())
        yield process
        process.kill()


async def until(condition, describe=str):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, describe()
        await asyncio.sleep(0.1)


async def sees(pilot, text, pressing=None):
    """A key may have to be pressed again: on a busy machine the gate holds now and then."""

    def seen():
        if text in text_of(pilot.app):
            return True
        if pressing:
            pilot.app.simulate_key(pressing)
        return False

    await until(seen, lambda: text_of(pilot.app))


def operate(session, story, owns_session):
    async def main():
        async with Dashboard(session.address, owns_session).run_test() as pilot:
            await sees(pilot, "✓ good")
            await story(pilot)
            await until(lambda: pilot.app.return_code == 0)

    asyncio.run(main())


def test_an_operator_arms_drives_stops_tunes_detaches_and_quits(session):
    async def first_visit(pilot):
        await sees(pilot, "● ARMED", pressing="a")
        await sees(pilot, "Doing: backward", pressing="down")
        await pilot.press("space")
        await sees(pilot, "■ STOPPED")
        assert ask(session.address, "status")["state"] == "STOPPED"
        await pilot.press("a")
        await sees(pilot, "Not armed")
        await pilot.press("r", "-", "[")
        await sees(pilot, "Threshold set to")
        await sees(pilot, "speed 90%")
        await sees(pilot, "● ARMED", pressing="a")
        await pilot.press("q")

    async def second_visit(pilot):
        await sees(pilot, "○ DISARMED")
        await pilot.press("Q")

    operate(session, first_visit, owns_session=False)
    operate(session, second_visit, owns_session=False)
    assert session.wait(PATIENCE_S) == 0


@posix
def test_a_frozen_session_is_shown_gets_only_the_stop_and_a_dead_one_ends_it(session):
    async def story(pilot):
        await asyncio.sleep(STRANGER_S + 0.5)  # an operator who presses nothing is no stranger
        assert not [line for line in pilot.app.live.log if "was lost" in line["text"]]
        session.send_signal(signal.SIGSTOP)
        await sees(pilot, "NO ANSWER")
        await pilot.press("space", "r")
        await sees(pilot, "Not sent")
        session.send_signal(signal.SIGCONT)
        await sees(pilot, "■ STOPPED")
        session.kill()

    operate(session, story, owns_session=True)


def test_the_start_screen_builds_a_command_and_its_space_stops_a_session(session, monkeypatch):
    ports = [LikelyDevice("COM3", "dongle", "cyton:COM3"), LikelyDevice("COM1", "the mainboard's")]
    monkeypatch.setattr(start, "serial_ports", lambda: ports)

    async def main():
        async with start.StartScreen().run_test() as pilot:
            assert "$ neurohelm demo ssvep" in await drawn(pilot)
            await pilot.press("enter", "down", "enter", "down", "enter", *"rovr:", "space")
            assert "Did you mean 'rover'?" in await drawn(pilot)
            assert ask(session.address, "status")["state"] == "STOPPED"
            await pilot.press("ctrl+u", *"rover:COM4", "enter", "enter", "enter")
            await until(lambda: pilot.app.return_value)
        return pilot.app.return_value

    assert asyncio.run(main()) == [
        "run",
        "ssvep",
        "--device",
        "cyton:COM3",
        "--robot",
        "rover:COM4",
    ]


@posix
def test_a_bare_neurohelm_leads_to_the_demo_and_q_ends_it():
    terminal, far_end = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), far_end)

    def read_until(pattern):
        heard, deadline = b"", time.monotonic() + PATIENCE_S
        while not re.search(pattern.encode(), heard):
            assert time.monotonic() < deadline, heard[-2000:]
            if select.select([terminal], [], [], 0.1)[0]:
                heard += os.read(terminal, 65536)

    with subprocess.Popen(COMMAND, **streams) as process:
        try:
            read_until("neurohelm demo ssvep")
            os.write(terminal, b"\x1b[D")  # left, which wraps round to the last list
            read_until("┏.{,200}5 Start")
            os.write(terminal, b"\r")
            read_until("Synthetic EEG")
            os.write(terminal, b"q")
            read_until("the operator quit")
            assert process.wait(PATIENCE_S) == 0
        finally:
            process.kill()
            os.close(terminal)
            os.close(far_end)


def test_with_no_terminal_there_is_help_and_no_dashboard(neurohelm, session):
    assert "Usage: neurohelm" in neurohelm().stdout
    assert re.fullmatch(r"neurohelm \d+\.\d+\.\d+\n", neurohelm("--version").stdout)
    assert "needs a terminal" in neurohelm("attach", status=2).stderr
    session.kill()
    session.wait()
    assert "No session is running" in neurohelm("attach", status=2).stderr
