"""Whatever reaches the control server, a session file or a recording gets a clear answer."""

import asyncio
import contextlib
import json
import random

import pytest
from rig import Rig

from neurohelm.protocols.control import ORDERS
from neurohelm.protocols.run_folder import read_address
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions import InputError, load_session, run_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.replay import replay

ODD = [None, True, 0, -1, 10**400, 1e308, 1e-320, float("nan"), float("inf"), "", "\ud800", "\0"]
ODD += ["x" * 5000, "a:", [], [10**400, -(10**400)], [[]], {}, {"a": None}]


def test_the_control_server_answers_every_request(tmp_path):
    rig = Rig()
    ops = [*ORDERS.keys() - {"quit"}, "speed", "threshold", "snapshot", *ODD]
    keys = ("value", "command", "label", "cursor")

    async def story():
        await rig.armed()
        address = read_address(tmp_path)
        reader, writer = await asyncio.open_connection("127.0.0.1", address.port, limit=10**7)
        requests = [{"op": op, **dict.fromkeys(keys, odd)} for op in ops for odd in ODD]
        lines = [json.dumps({"token": address.token, **request}) for request in requests]
        for line in [*lines, "[" * 60_000, "9" * 60_000, '{"token": "\\ud800"}', ""]:
            writer.write(line.encode() + b"\n")
            reply = json.loads(await reader.readline())
            assert reply["ok"] or not reply["error"].startswith("The request failed"), line[:200]
        writer.close()

    summary = rig.play(story, folder=tmp_path, record=tmp_path / "r.xdf")
    assert not any(summary.restarts.values())


def keys_of(session):
    sections = {name: getattr(session, name) for name in vars(session)}
    fields = {name: getattr(type(value), "model_fields", ()) for name, value in sections.items()}
    return [(name, key) for name in fields for key in fields[name]] + [
        ("commands", "13"),
        ("labels", "a"),
    ]


@pytest.mark.parametrize("base", ["ssvep", {"decisions": {}, "commands": {"a": "left"}}])
def test_any_value_in_a_session_is_taken_or_refused(base):
    session = load_session(base)
    for section, key in keys_of(session):
        for value in random.Random(key).sample(ODD, 3):
            with contextlib.suppress(InputError):
                LiveSession(session.changed(section, **{key: value}), VirtualClock(), decisions=[])


@pytest.mark.parametrize("text", ["a = " + "9" * 5000, "a = " + "[" * 5000, "version = [1]", "\0"])
def test_a_hostile_session_file_is_refused(text, tmp_path):
    (path := tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"s\.toml"):
        load_session(path)


def test_a_damaged_recording_is_replayed_or_refused(tmp_path):
    path, dice = tmp_path / "r.xdf", random.Random(0)
    run_session("ssvep", arm=True, seconds=5, speed="max", record=path)
    whole = path.read_bytes()
    for _ in range(20):
        damaged = bytearray(whole)
        for _ in range(3):
            damaged[dice.randrange(len(whole))] = dice.choice(b'09e-"[{\0\xff')
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            replay(path)
