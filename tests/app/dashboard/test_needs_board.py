"""The needs board in the terminal."""

import asyncio

import pytest
from fixed_snapshot import Still, drawn, snapshot

from neurohelm.protocols.messages import GateState
from neurohelm.robots.board.display import Display
from neurohelm.sessions.config import load_session


def play(story, size=(80, 24), *overrides, **shown):
    display = Display(load_session("selector", overrides).robot)
    display.show(state=GateState.ARMED, **shown)
    state = snapshot(panels={"board": display.view()})
    state["about"]["requests"] = ["acknowledge", "cancel"]

    async def main():
        app = Still()
        async with app.run_test(size=size) as pilot:
            app.take(state)
            await story(app, pilot, await drawn(pilot))

    asyncio.run(main())


def place_of(word, screen):
    return next((line.index(word), y) for y, line in enumerate(screen.splitlines()) if word in line)


@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
def test_the_flashed_column_alone_is_lit(size):
    words = ("Door", "Food", "Help", "Lamp", "Phone", "Radio", "Toilet", "TV", "Window")

    async def story(app, pilot, screen):
        grounds = {w: app.screen.get_style_at(*place_of(w, screen)).bgcolor for w in words}
        assert [w for w in words if min(grounds[w].triplet) > 200] == ["Food", "Phone", "TV"]

    play(story, size, lit=(1, 4, 7))


def test_a_caption_stays_text_and_a_choice_can_be_cancelled():
    async def story(app, pilot, screen):
        assert "[b]x[/] \ufffd[2J?" in screen
        assert "Wrong? Blink" in screen
        await pilot.press("backspace")
        assert app.sent == [("cancel",)]

    play(story, choice=7, said="[b]x[/] \x1b[2J", outcome="pending", question="cancel")


def test_long_lines_keep_the_newest_letter_the_newest_request_and_the_key():
    async def story(app, pilot, screen):
        assert "LONG END_" in screen and "Pain 19  (enter: I am here)" in screen

    play(story, heading="LONG " * 30 + "END_", waiting=tuple((f"Pain {n}", 0) for n in range(20)))


def test_the_alarm_rings_behind_another_view_and_enter_acknowledges_it():
    async def story(app, pilot, screen):
        rang = asyncio.Event()
        app.bell = rang.set
        assert "Help  (enter: I am here)" in screen
        await pilot.press("enter", "tab")
        assert app.sent == [("acknowledge",)]
        rang.clear()
        await asyncio.wait_for(rang.wait(), 60)

    play(story, calls=("Help",))
