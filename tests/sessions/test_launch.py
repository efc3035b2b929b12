"""`run_session`, as a script or a notebook calls it."""

import asyncio
import os
import signal
from pathlib import Path

import numpy as np
import pytest

from neurohelm.protocols.journal_reader import Journal
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions import InputError, load_session, run_session
from neurohelm.sessions.launch import launch
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.replay import replay
from neurohelm.sessions.summary import SessionFailed


def test_a_callback_hears_every_decision():
    decisions = []
    summary = run_session("ssvep", arm=True, seconds=8, speed="max", on_decision=decisions.append)
    assert (summary.samples, summary.windows) == (2000, len(decisions))
    assert summary.permits and summary.intents == {"21": 1}


def test_a_callbacks_exception_makes_the_robot_safe_and_is_raised(tmp_path):
    calls = []

    def callback(decision):
        calls.append(decision.intent)
        if calls.count("21") > 2:
            raise KeyError("mine")

    path = tmp_path / "r.xdf"
    with pytest.raises(KeyError, match="mine"):
        run_session("ssvep", arm=True, seconds=60, speed="max", on_decision=callback, record=path)
    verdicts = [row for _, row in Journal(path).rows("verdicts")]
    assert calls.count("21") == 3 and any(row["kind"] == "permit" for row in verdicts)
    assert (
        "a script raised KeyError"
        in [row for row in verdicts if row["command"] == "secure"][-1]["reason"]
    )


def test_it_runs_in_a_notebook_and_an_interrupt_ends_it_in_order():
    async def cell():
        def interrupt(_):
            signal.raise_signal(signal.SIGINT)

        return run_session("ssvep", speed="max", seconds=3600, on_decision=interrupt)

    summary = asyncio.run(cell())
    assert summary.ended == "SIGINT" and summary.windows


def test_settings_can_be_a_dict(tmp_path):
    settings = {
        "decoder": {"paradigm": "ssvep", "frequencies": np.array([13, 17, 21]), "window": None},
        "commands": {13: "left", 21.0: "forward"},
        "output": {"folder": tmp_path},
    }
    summary = run_session(settings, arm=True, seconds=6, speed="max")
    assert summary.permits and Path(summary.recording).parent == tmp_path
    assert not replay(Path(summary.recording)).differences
    with pytest.raises(InputError, match="Did you mean 'frequencies'"):
        load_session({"decoder": {"paradigm": "ssvep", "frequency": 13}})


async def awaited(decision):
    pass


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"on_decision": awaited}, "plain function"),
        ({"decisions": lambda: "left"}, "generator"),
        ({"speed": "fast"}, "or max"),
        ({"model": object()}, "must be a Model"),
    ],
)
def test_a_wrong_argument_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        run_session("ssvep", seconds=1, **arguments)


def test_what_a_library_writes_stays_off_the_dashboard(tmp_path, capfd):
    async def library(_):
        os.write(2, b"stream broke off")

    live = LiveSession(load_session("ssvep"), VirtualClock())
    live.add_task("library", library)
    launch(live, seconds=1, behind_dashboard=True)
    os.write(2, b"afterwards")
    assert capfd.readouterr().err == "afterwards"
    assert (tmp_path / "run" / "stderr.log").read_bytes() == b"stream broke off"


def test_a_robot_that_never_connects_is_a_failure(neurohelm):
    session = load_session("ssvep", robot="rover://127.0.0.1:9")
    with pytest.raises(SessionFailed, match="never connected") as failed:
        run_session(session, seconds=1, speed="max")
    assert failed.value.summary.samples


@pytest.mark.parametrize("version", [1, 2])
def test_a_files_version_says_where_its_paths_lead(version):
    path = Path(__file__).parents[1] / "stored" / f"v{version}" / "session.toml"
    session = load_session(path).changed("robot", speed=0.5)
    order = [Path("people"), path.resolve().parent / "people"]
    assert session.places("people") == (order if version == 1 else order[::-1])


def test_verify_ignores_wording_and_names_an_older_release(tmp_path, neurohelm):
    path = tmp_path / "r.xdf"
    run_session("ssvep", arm=True, seconds=6, speed="max", record=path)
    release = f"<release>{Journal(path).about['release']}<".encode()
    older = path.read_bytes().replace(release, b"<release>" + b"0" * (len(release) - 10) + b"<")
    assert b"armed by the operator" in older
    path.write_bytes(older.replace(b"armed by the operator", b"ARMED BY THE OPERATOR"))
    assert not replay(path).differences
    path.write_bytes(older.replace(b'"command":"forward"', b'"command":"upwards"'))
    result = replay(path)
    assert result.differences and set(result.release) == {"0"}
