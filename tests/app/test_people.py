"""People are found from any folder, and started with one command."""

import asyncio
import json
import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest
from calibrating import QUICK
from fixed_snapshot import drawn
from rig import Rig, demo_model

from neurohelm.app.dashboard import start
from neurohelm.app.person import _show_age
from neurohelm.runtime.errors import InputError
from neurohelm.sessions import history, load_session, people

QUICKLY = ["--headless", "--speed", "max"]


def visit(home, session="rehab"):
    home.mkdir(parents=True, exist_ok=True)
    when = "2026-01-05T10:00:00+00:00"
    return history.Visit(home=home, when=when, command="run", folder=home.parent, session=session)


def test_a_carer_lists_and_starts_a_person_from_another_folder(neurohelm, tmp_path, monkeypatch):
    for folder in ("ward", "desk"):
        Path(folder).mkdir()
    monkeypatch.chdir("ward")
    Path("quick.toml").write_text(QUICK)
    neurohelm("calibrate", "quick.toml", "--person", "Ada", "--trials", 4, *QUICKLY)
    monkeypatch.chdir("../desk")

    ran = neurohelm("start", "ada", "--seconds", 3, "--json", *QUICKLY)
    assert f"Using the model {Path('people/Ada/gesture-1/model-1.model')}" in ran.stderr.replace(
        f"{tmp_path / 'ward'}{os.sep}", ""
    )
    summary = json.loads(ran.stdout)
    assert summary["state"] == "DISARMED"
    assert history.recordings_of("ADA") == [Path(summary["recording"])]
    assert Path(summary["recording"]).parent == tmp_path / "ward" / "recordings"

    (ada,) = json.loads(neurohelm("people", "--json").stdout)["people"]
    assert (ada["name"], ada["models"][0]["paradigm"]) == ("Ada", "gesture")
    assert ada["last_session"]["recording"] == summary["recording"]
    assert people.choose_model(load_session("../ward/quick.toml", ["person.name=ada"])).model
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("arm", [False, True])
def test_the_check_of_an_old_model_is_offered_until_the_first_arming(arm):
    rig = Rig("rehab", model=replace(demo_model("rehab"), created=datetime(2020, 1, 1, tzinfo=UTC)))
    _show_age(rig.live, may_check=True, checked=False)

    async def story():
        if arm:
            await rig.armed()
            await rig.order("disarm")
        await rig.clock.sleep(0.5)
        assert rig.live.context.panels["model"]()["check_offered"] is not arm
        with suppress(InputError):
            await rig.live.handler.answer({"op": "check-model"})

    rig.play(story, arm=arm)
    assert rig.live.context.panels["model"]()["check_wanted"] is not arm


@pytest.mark.parametrize(("version", "first"), [(1, "."), (2, "ward")])
def test_where_a_session_file_looks_first(tmp_path, version, first):
    for home in ("people/ada", "ward/people/ada", "ward/people/bo"):
        Path(home).mkdir(parents=True)
    Path("ward/s.toml").write_text(f"version = {version}\n{QUICK}")

    def home(name):
        return people.home_of(load_session("ward/s.toml", [f"person.name={name}"])).resolve()

    assert home("ada") == tmp_path / first / "people" / "ada"
    assert home("bo") == tmp_path / "ward" / "people" / "bo"


def test_a_missing_person_is_named_with_those_who_are_there(tmp_path):
    Path("people/ada").mkdir(parents=True)
    told = "no person adda; there is ada. Searched "
    with pytest.raises(InputError, match=told) as refusal:
        people.choose_model(load_session("motor", ["person.name=adda"]))
    assert str(tmp_path / "people") in str(refusal.value)
    assert told in people.choose_model(load_session("ssvep", ["person.name=adda"])).notes[0]
    with pytest.raises(InputError, match=told):
        history.find_person("adda")


def test_two_people_of_one_name_are_never_taken_for_each_other(tmp_path):
    one, other = (tmp_path / study / "people" / "S01" for study in "ab")
    history.remember(visit(one))
    history.remember(visit(other))
    with pytest.raises(InputError, match="More than one person is called s01"):
        history.find_person("s01")
    assert history.find_person(str(other))[0] == other
    with pytest.raises(InputError, match="in another folder"):
        people.choose_model(load_session("motor", ["person.name=S01"]))
    shutil.rmtree(other)
    assert history.find_person("s01")[0] == one


def test_a_line_that_was_cut_short_costs_no_other(tmp_path):
    history.remember(visit(tmp_path / "ada", "first"))
    with history.history_file().open("ab") as file:
        file.write(b'\n{"version": 1, "home": "\xff')
    history.remember(visit(tmp_path / "ada", "second"))
    assert [each.session for each in history.find_person("ada")[1]] == ["first", "second"]


def test_the_start_screen_leads_with_the_applications_and_offers_a_calibration(tmp_path):
    Path("mine.toml").write_text(QUICK)
    Path("pyproject.toml").write_text("[project]\nname = 1\n")
    history.remember(visit(tmp_path / "people" / "ada"))

    async def main(*keys, waits_for=""):
        async with start.StartScreen().run_test(size=(80, 24)) as pilot:
            screen = await drawn(pilot)
            await pilot.press(*keys)
            deadline = time.monotonic() + 60
            while waits_for and waits_for not in await drawn(pilot):
                assert time.monotonic() < deadline
            await pilot.press("enter")
            while pilot.app.return_value is None:
                assert time.monotonic() < deadline
                await asyncio.sleep(0.05)
        return screen, pilot.app.return_value

    screen, words = asyncio.run(main(*["down"] * 6))
    titles = [line.split()[2 if "▶" in line else 1] for line in screen.splitlines()[2:9]]
    assert titles == ["Drive", "Fly", "Therapy", "Board", "Arm", "mine.toml", "ada"]
    assert words == ["start", "ada"]

    to_run = ["down", "down", *["enter"] * 3, "down", "enter", "enter"]
    _, words = asyncio.run(main(*to_run, waits_for="needs a model first"))
    assert words == ["calibrate", "rehab", "--person", "ada"]
