import asyncio
import math
from pathlib import Path

import pytest
from robot_bench import RobotBench

from neurohelm.robots.rehab.paths import MOST_POINTS, ClosedPath, points_of
from neurohelm.runtime.errors import InputError

SQUARE = ((0.05, 0.05), (0.05, -0.05), (-0.05, -0.05), (-0.05, 0.05), (0.0, 0.05))


def bench_on(path, **keys):
    bench = RobotBench("rehab:sim", path=path, passive=True, rest_seconds=1, **keys)
    bench.robot.join(bench.context)
    return bench


@pytest.mark.parametrize(
    ("path", "direction", "off_path"),
    [
        ("Line", "clockwise", lambda x, y: y),
        ("eight", "anticlockwise", lambda x, y: abs(y) - abs(x) * math.cos(math.asin(x / 0.1201))),
        (SQUARE, "clockwise", lambda x, y: max(abs(x), abs(y)) - 0.05),
    ],
)
def test_the_hand_goes_round_the_path_the_wanted_way(path, direction, off_path):
    async def story(bench):
        await bench.arm()
        await asyncio.sleep(2)
        scenes = []
        for _ in range(80):
            await asyncio.sleep(0.1)
            scenes.append(bench.gate.envelope.scene(bench.clock.now()))
        assert max(abs(off_path(*scene.position)) for scene in scenes) < 0.012
        xs = [scene.position[0] for scene in scenes]
        assert min(xs) < -0.045 and max(xs) > 0.045
        agree = [math.cos(math.radians(s.heading - s.values["wanted"])) > 0.7 for s in scenes]
        assert sum(agree) > 0.8 * len(agree)

    bench_on(path, direction=direction).run(story)


def test_a_controller_without_the_path_table_is_named(monkeypatch):
    monkeypatch.setattr("neurohelm.robots.rehab.wire.path_points", lambda _: None)
    bench = bench_on("line")

    async def connect():
        with pytest.raises(InputError, match="refused the path"):
            await bench.robot.connect()

    bench.clock.run(connect())


@pytest.mark.parametrize(
    "text",
    [
        "0.05,0.05\n0.05,-0.05\n-0.05,-0.05\n-0.05,0.05\n0,0.05",
        "\ufeffX (cm);Y (cm)\r\n5,0;5\r\n5;-5\r\n-5;-5\r\n-5;5\r\n0;5\r\n\r\n",
        "A square\n\nn\ty_mm\tx_mm\n1\t50\t50\n2\t-50\t50\n3\t-50\t-50\n4\t50\t-50\n5\t50\t0\n",
    ],
)
def test_a_file_of_points_reads_as_people_save_it(text):
    Path("p.csv").write_text(text, encoding="utf-8", newline="")
    assert points_of("p.csv", 0.12) == SQUARE


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("5,5\n-5,5", "farther from the centre"),
        ("0,0\n0.1,nan", "line 2"),
        ("1,0,0\n2,0.1,0", "line 1"),
        ("x_in,y_in\n0,0\n0.1,0", "headed"),
        ("0,0", "Add points"),
    ],
)
def test_a_bad_file_is_named(text, complaint):
    Path("p.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=complaint):
        points_of("p.csv", 0.12)


def test_an_open_path_is_followed_there_and_back_and_a_long_one_is_thinned():
    arc = [(0.1 * math.cos(n / 200), 0.1 * math.sin(n / 200)) for n in range(500)]
    points = points_of(arc, 0.12)
    assert len(points) == MOST_POINTS
    assert ClosedPath(points).length == pytest.approx(2 * 0.25, rel=0.02)
    with pytest.raises(InputError, match="eight"):
        points_of("eigth", 0.12)
