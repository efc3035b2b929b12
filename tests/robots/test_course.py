import asyncio
import json

import pytest
from robot_bench import RobotBench

from neurohelm.robots.course import load_course
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.config import load_session

TOML = "version = 1\nWalls = [[1, -1, 1, 1]]\ncorners = [[0.5, 0]]\n"
JSON = json.dumps({"walls": [[1, -1, 1, 1]], "corners": [[0.5, 0]]})


def scene(bench):
    return bench.gate.envelope.scene(bench.clock.now())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", TOML), ("A.JSON", JSON)], ids=["toml", "json"]
)
def test_a_file_reads_as_people_save_it(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    course = load_course(str(tmp_path / name), "rover")
    assert (course.lines, course.goal) == ((((1, -1), (1, 1)),), (0.5, 0, 0.45))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[1]", "is no course"),
        ("{", "not valid JSON"),
        ("{}", "no walls"),
        ('{"version": 2}', "Upgrade"),
        ('{"wals": []}', "walls"),
        ('{"walls": [[1, 2, 3]]}', "wall 1"),
        ('{"walls": [[1, 2, 3, NaN]]}', "course.walls"),
        ('{"walls": [[0.1, -1, 0.1, 1]]}', "starts at 0, 0"),
        ('{"corners": [[30, 0]]}', "arena_width to 61"),
        (json.dumps({"walls": [[1, 1, 2, 2]] * 501}), "more than 500"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_file_is_named(tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        RobotBench("rover:sim", course=str(tmp_path / "c.json"))


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="slalom"):
        RobotBench("rover:sim", course="slalon")


def test_the_scene_shows_the_course_and_the_arrival():
    async def story(bench):
        await bench.arm()
        await bench.hold("forward", 1)
        start = scene(bench)
        assert (start.kind, len(start.ranges), start.goal) == ("rover", 72, (2.5, 0, 0.45))
        assert start.walls and start.ranges[18] == 0.7 and not start.done
        await bench.hold("forward", 11)
        assert (scene(bench).done, scene(bench).contacts) == (True, 0)

    RobotBench("rover:sim", course="straight").run(story)


def test_the_emulators_walls_are_solid_and_count_a_contact():
    async def story(bench):
        await bench.arm()
        await bench.hold("forward", 5)
        assert bench.emulator.truth()["x"] == pytest.approx(3.1, abs=0.011)
        assert scene(bench).contacts == 1

    bench = RobotBench("rover:sim", course="straight", max_speed=1)
    bench.emulator.inject("no-ranges", True)
    bench.run(story)


@pytest.mark.parametrize(("out_s", "done"), [(2, True), (0.5, False)])
def test_the_drone_fetches_only_what_its_claw_reaches(out_s, done):
    async def story(bench):
        await bench.arm()
        steps = [("takeoff", 1), ("forward", out_s), ("claw", 1), ("backward", out_s), ("land", 1)]
        for command, seconds in steps:
            tasks.append(scene(bench).task)
            await bench.hold(command, seconds)
            await asyncio.sleep(2)
        assert (scene(bench).done, scene(bench).carrying) == (done, done)

    tasks = []
    RobotBench("mambo:sim", course="fetch").run(story)
    if done:
        carry = "carry the object to the goal"
        assert tasks[1:] == ["fly to the object", "close the claw", carry, "land"]


@pytest.mark.parametrize(("out_s", "done"), [(2, True), (0.2, False)])
def test_a_drone_must_pass_the_mark_before_it_lands(out_s, done):
    async def story(bench):
        await bench.arm()
        assert scene(bench).goal == (0, 0.75, 0.35)
        for command, seconds in [("takeoff", 1), ("forward", out_s), ("backward", out_s)]:
            await bench.hold(command, seconds)
            await asyncio.sleep(2)
        assert scene(bench).task == ("land" if done else "fly to the mark")
        await bench.hold("land", 1)
        await asyncio.sleep(3)
        assert scene(bench).done == done

    RobotBench("mambo:sim", course="return").run(story)


def test_a_course_is_found_beside_its_session_file(tmp_path):
    (tmp_path / "room.toml").write_text(TOML, encoding="utf-8")
    keys = '[decoder]\nparadigm = "ssvep"\nfrequencies = [13, 17]\n[robot]\ncourse = "room.toml"'
    (tmp_path / "s.toml").write_text(keys, encoding="utf-8")
    assert load_course(load_session(tmp_path / "s.toml").robot.course, "rover").walls
