"""The commands of docs/walkthroughs.md, as the page gives them, on the emulators."""

import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from neurohelm.app.cli import build

PAGE = (Path(__file__).parents[2] / "docs" / "walkthroughs.md").read_text(encoding="utf-8")
SCRIPTS = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
UNATTENDED = ["--headless", "--speed", "max", "--json"]
SHORT = {"arm.toml": "3", "drone.toml": "4", "rehab.toml": "6", "board.toml": "1"}


def test_there_is_one_for_each_application():
    assert len(SCRIPTS) == 5


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.split()[2])
def test_it_leads_to_a_moving_robot_and_a_report(script):
    app, results = build(), {}
    for line in script.splitlines():
        program, command, *words = shlex.split(line)
        assert program == "neurohelm"
        if command == "calibrate":
            words += [*UNATTENDED, "--trials", SHORT[words[0]]]
        elif command == "run":
            words += [*UNATTENDED, "--arm", "--seconds", "35"]
        done = results[command] = CliRunner().invoke(app, [command, *words], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        if command == "report":
            assert "<html" in Path(words[-1]).read_text(encoding="utf-8")

    if "calibrate" in results:
        calibration = json.loads(results["calibrate"].stdout)
        assert calibration["outcome"] == "ready"
        assert f"Using the model {calibration['model']}" in results["run"].stderr
    assert json.loads(results["run"].stdout)["permits"] > 0
    assert "report" in results
