import json
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest

from neurohelm.sessions.presets import describe_presets

FAST = ("--headless", "--speed", "max", "--json")


@pytest.mark.parametrize("preset", describe_presets())
def test_every_demo_moves_its_robot(preset, neurohelm):
    summary = json.loads(neurohelm("demo", preset, *FAST, "--seconds", "40").stdout)
    assert summary["permits"] > 0
    assert not any(summary["restarts"].values())
    assert Path(summary["recording"]).parent == Path("recordings").resolve()


def test_real_eeg_drives_the_rover_with_the_intents_of_decode(data, neurohelm):
    file = data / "ssvep-exo/s03-run1.edf"
    done = neurohelm("run", "ssvep", "--device", f"file:{file}", "--arm", *FAST)
    summary = json.loads(done.stdout)
    lines = [json.loads(line) for line in neurohelm("decode", "ssvep", file).stdout.splitlines()]
    intents = [None, *(line["intent"] for line in lines)]
    assert summary["intents"] == Counter(b for a, b in pairwise(intents) if b not in (None, a))
    assert summary["windows"] == len(lines)
    assert set(summary["intents"]) == {"13", "17", "21"} and summary["permits"] > 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--device", "file:absent.edf"], "absent.edf"),
        (["--device", "file:damaged.edf"], "damaged.edf"),
        (["--device", "cytn:COM3"], "Did you mean 'cyton'"),
        (["--device", "cyton:absent", "--set", "device.wait=0.1"], "No samples from cyton:absent"),
        (["--device", "cyton:absent", "--speed", "2"], "--speed is for files and emulators"),
        (["--robot", "rover://host:port"], "HOST:PORT"),
        (["--set", "decoder.frequencies=[13, 17, 21, 130]"], "130"),
        (["--set", "commands.13=fly"], "no command 'fly'"),
        (["--set", "commands.14=left"], "'14'"),
        (["--set", "window"], "section.key=VALUE"),
        (["--speed", "fast"], "--speed"),
        (["--record", "damaged.edf"], "never overwritten"),
        (["--model", "damaged.edf"], "damaged.edf"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(options, message, neurohelm):
    Path("damaged.edf").write_bytes(b"0       " + bytes(range(256)))
    done = neurohelm("run", "ssvep", "--headless", "--arm", "--json", *options, status=2)
    assert message in done.stderr.splitlines()[-1]
    assert done.stdout == "" and not list(Path().glob("recordings/*"))
    assert Path("damaged.edf").stat().st_size == 264


def test_the_dashboard_needs_a_terminal(neurohelm):
    assert "--headless" in neurohelm("demo", status=2).stderr


def test_init_writes_a_session_and_never_overwrites(neurohelm):
    neurohelm("init", "ssvep", "--out", "mine.toml")
    assert json.loads(neurohelm("run", "mine.toml", *FAST, "--seconds", "3").stdout)["permits"] == 0
    assert "mine.toml" in neurohelm("init", "--out", "mine.toml", status=2).stderr
