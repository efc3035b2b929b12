"""Boards that lead to boards, the calls that wait, and their words."""

import re
from pathlib import Path

import pytest
from ward import Ward

import neurohelm.app.page
from neurohelm.robots.board.boards import BUILT_IN, HELP
from neurohelm.robots.board.words import words
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.synthetic import DRIVES, RESTS, SIMULATED


def play(cells, *keys):
    ward = Ward(*keys, preset="board")

    async def story():
        for cell in cells.split():
            await ward.choose(str(ward.view["cells"].index(cell) + 1))
            await ward.settled()

    ward.play(story)
    return ward


def waiting(ward):
    return [said for said, _ in ward.view["waiting"]]


@pytest.mark.parametrize(
    ("cells", "requests", "first_cell"),
    [
        ("pain head back leg severe", ["Pain, Leg, Severe"], "yes-no"),
        ("more tv drink toilet undo", ["TV", "Drink"], "yes-no"),
        ("drink help undo undo", ["Help"], "yes-no"),
        ("spell H-N H space H-N J delete H-N I say", ["H I"], "yes-no"),
        ("spell say A-G help", ["Help"], "A"),
        ("yes-no no yes", [], "yes"),
    ],
)
def test_the_way_through_the_boards(cells, requests, first_cell):
    ward = play(cells)
    assert (waiting(ward), ward.view["cells"][0]) == (requests, first_cell)
    assert ward.view["alarm"] == ("Help" if "Help" in requests else None)


def test_blinks_alone_reach_another_board_and_choose_there():
    ward = Ward('demo.script=["1"]', "demo.seconds=90", preset="board")
    ward.play(lambda: ward.until(lambda: "confirmed: yes" in ward.log, within=90))
    assert ward.log[0] == "selected: yes-no"


def test_a_board_of_one_s_own_gets_a_way_back_and_may_lead_to_a_built_in_one():
    boards = 'robot.boards={mine = ["help", "drinks", "pain"], drinks = ["Tea", "Water"]}'
    ward = play(
        "drinks back drinks Tea pain arm mild",
        "robot.board=mine",
        boards,
        "robot.language=de",
        "robot.alarms=['help']",
    )
    assert waiting(ward) == ["Tea", "Schmerzen, Arm, Leicht"]


def test_on_a_plain_board_no_name_has_a_meaning_of_its_own():
    ward = Ward('decoder.items=["pain", "back", "undo", "yes"]')

    async def story():
        await ward.choose("back")
        await ward.settled()

    ward.play(story)
    assert waiting(ward) == ["back"]


def test_help_is_in_the_same_place_on_every_built_in_board():
    assert {(len(cells), cells.index(HELP)) for cells in BUILT_IN.values()} == {(9, 2)}


@pytest.mark.parametrize("language", ["cs", "sk", "de-AT"])
def test_every_text_is_translated(language):
    script = Path(neurohelm.app.page.__file__).with_name("static") / "texts.js"
    texts = re.findall(r'^  "?([\w-]+)"?:(?! "",)', script.read_text(encoding="utf-8"), re.M)
    texts += [SIMULATED, RESTS, DRIVES]
    english, own = words("en"), words(language)
    assert len(texts) > 30 and set(texts) <= set(own["page"])
    assert all(
        own[part].keys() == english[part].keys() for part in ("captions", "linked", "phrases")
    )
    named = {cell for cells in BUILT_IN.values() for cell in cells if cell.islower()}
    assert named <= {*own["captions"], *own["linked"]}


@pytest.mark.parametrize(
    ("key", "complaint"),
    [
        ("robot.board=pian", "robot.board names 'pian'.*pain"),
        ("robot.boards={drinks = ['tea']}", "no board leads to boards.drinks"),
        ("robot.alarms=['pain']", "opens a board"),
        ("decoder.items=['a', 'b', 'c', 'd']", "Remove decoder.items"),
    ],
)
def test_bad_boards_are_named(key, complaint):
    with pytest.raises(InputError, match=complaint):
        Ward(key, preset="board")
