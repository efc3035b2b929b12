import json
import shutil
import tomllib
from pathlib import Path

import pytest
from browser import Served, chromium

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/plugin"


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    installed = tmp_path / "site/alpha_lamp-1.0.dist-info"
    installed.mkdir(parents=True)
    (installed / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {target}\n"
            for group, points in project["entry-points"].items()
            for name, target in points.items()
        )
    )
    shutil.copytree(EXAMPLE / "alpha_lamp", tmp_path / "site/alpha_lamp")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    monkeypatch.syspath_prepend(tmp_path / "site")


def test_the_example_package_runs_through_its_entry_points(neurohelm):
    options = ["--arm", "--headless", "--speed", "max", "--seconds", "24", "--json"]
    done = neurohelm("run", EXAMPLE / "lamp.toml", *options)
    assert json.loads(done.stdout)["intents"] == {"closed": 2}
    assert done.stderr.count("lamp on") == done.stderr.count("lamp off") == 2


def test_its_paradigm_has_a_synthetic_person(neurohelm):
    options = ["--headless", "--speed", "max", "--seconds", "16", "--json"]
    options += ["--set", "demo.script=['closed', 'rest']"]
    done = neurohelm("demo", EXAMPLE / "lamp.toml", *options)
    assert json.loads(done.stdout)["intents"] == {"closed": 2}


def test_its_paradigm_has_a_stimulus_on_the_page():
    with Served(EXAMPLE / "lamp.toml", decoding=False, arm=False) as served, chromium() as browser:
        page = browser.new_page()
        page.goto(served.url)
        served.call(served.live.context.cue, "closed", 100)
        page.wait_for_selector("#sign:has-text('☾')")
        assert page.text_content("#prompt") == "Close your eyes to light the lamp"
