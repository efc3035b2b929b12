"""The commands of each application's guide, as the page gives them, on the emulators."""

import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from neurohelm.app.cli import build
from neurohelm.sessions.presets import APPLICATIONS

STEPS = re.compile(r"## Step by step\n\n```sh\n(.*?)```", re.DOTALL)
PAGES = sorted((Path(__file__).parents[2] / "docs").rglob("*.md"))
SCRIPTS = [script for page in PAGES for script in STEPS.findall(page.read_text(encoding="utf-8"))]
UNATTENDED = ["--headless", "--speed", "max", "--json"]
SHORT = {"rover.toml": 3, "arm.toml": 3, "drone.toml": 4, "ada.toml": 6, "board.toml": 1}


def test_there_is_one_for_each_application():
    assert sorted(script.split()[2] for script in SCRIPTS) == sorted(APPLICATIONS.values())


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.split()[2])
def test_it_leads_to_a_moving_robot_and_a_report(script):
    assert "--record" not in script  # a second run would be refused
    app, results = build(), {}
    for line in script.splitlines():
        program, command, *words = shlex.split(line)
        assert program == "neurohelm"
        if command == "calibrate":
            words += [*UNATTENDED, "--trials", str(SHORT[words[0]])]
        elif command == "practice":
            words += UNATTENDED
        elif command == "run":
            words += [*UNATTENDED, "--arm", "--seconds", "35"]
        done = results[command] = CliRunner().invoke(app, [command, *words], catch_exceptions=False)
        assert done.exit_code == 0, done.output

    calibration, run = (json.loads(results[name].stdout) for name in ("calibrate", "run"))
    assert calibration["outcome"] == "ready"
    assert f"Using the model {calibration['model']}" in results["run"].stderr
    assert run["permits"] > 0
    assert "<html" in Path(run["recording"]).with_suffix(".html").read_text(encoding="utf-8")
    if "practice" in results:
        assert json.loads(results["practice"].stdout)["tasks"][0]["finished"]


def test_a_report_with_no_recording_says_where_it_looked(neurohelm):
    assert "There is no recording in" in neurohelm("report", status=2).stderr
