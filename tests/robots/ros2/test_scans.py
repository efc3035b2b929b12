import cmath
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from neurohelm.robots.ros2.scans import SECTORS, LidarMount, StaticFrames, ranges_of
from neurohelm.robots.ros2.settings import Ros2Settings

ANGLES, OFFSETS = st.floats(-math.pi, math.pi), st.floats(-0.5, 0.5)
MOUNTS = st.builds(LidarMount, st.builds(complex, OFFSETS, OFFSETS), ANGLES, st.booleans())
CENTRED = LidarMount()


def seen(metres, mount=CENTRED, first=0.0, step=None, limits=(0.1, 8.0), **keys):
    scan = {"angle_min": first, "range_min": limits[0], "range_max": limits[1]}
    scan["angle_increment"] = math.tau / len(metres) if step is None else step
    scan["ranges"] = np.array(metres, np.float32)
    return ranges_of(scan, mount, Ros2Settings(uri="ros2:sim", **keys))


def link(parent, child, place=(0, 0, 0), **turns):
    rotation = Rotation.from_euler("".join(turns) or "z", [*turns.values()] or [0]).as_quat()
    transform = {
        "translation": dict(zip("xyz", place, strict=True)),
        "rotation": dict(zip("xyzw", rotation.ravel(), strict=True)),
    }
    return {"header": {"frame_id": parent}, "child_frame_id": child, "transform": transform}


def mount_in(*links):
    frames = StaticFrames()
    frames.add({"transforms": links})
    return frames.mount("laser", "base")


@settings(max_examples=100)
@given(MOUNTS, ANGLES, st.sampled_from([-1, 1]), ANGLES, st.floats(1, 5))
def test_a_post_is_where_it_stands_however_the_lidar_is_mounted(mount, first, way, angle, metres):
    relative = (cmath.rect(metres, angle) - mount.place) * cmath.rect(1, -mount.yaw)
    bearing, step = cmath.phase(relative) * (-1 if mount.upside_down else 1), way * math.tau / 720
    rays = np.full(720, math.inf)
    rays[round((bearing - first) / step) % 720] = abs(relative)
    ranges = seen(rays, mount, first, step)
    nearest = ranges.index(min(ranges))
    assert ranges[nearest] == pytest.approx(metres, abs=0.02)
    assert abs(math.remainder(nearest * math.tau / SECTORS - angle, math.tau)) < math.radians(5)


@settings(max_examples=100)
@given(st.lists(st.floats(width=32), min_size=2, max_size=60), MOUNTS, ANGLES)
def test_any_rays_give_ranges_that_hide_no_return(rays, mount, first):
    ranges = seen(rays, mount, first)
    assert len(ranges) == SECTORS
    assert all(metres is None or 0 <= metres <= 8 for metres in ranges)
    assume(returns := [metres for metres in rays if metres > 0])
    assert min(m for m in ranges if m is not None) <= min(returns) + abs(mount.place) + 0.01


@settings(max_examples=100)
@given(*[st.floats(width=32)] * 4)
def test_any_header_gives_ranges_or_a_value_error(first, step, least, most):
    try:
        ranges = seen([1.0] * 4, first=first, step=step, limits=(least, most))
    except ValueError as error:
        assert "impossible" in str(error)
    else:
        assert all(metres is None or 0 <= metres <= 1 for metres in ranges)


@pytest.mark.parametrize(
    ("ray", "keys", "metres"),
    [
        (math.inf, {}, 8),
        (-math.inf, {}, 0.1),
        (0.05, {}, 0.05),
        (math.nan, {}, None),
        (0, {}, None),
        (0, {"scan_zero_is_clear": True}, 8),
        (0.25, {"scan_min_range": 0.3}, None),
    ],
)
def test_special_values(ray, keys, metres):
    assert seen([ray] * 360, **keys) == [metres] * SECTORS


def test_a_dropout_is_bridged_and_a_blind_side_is_not():
    rays = np.full(181, 2.0)
    rays[87:93], rays[93:] = math.nan, 3
    ranges = seen(rays, first=-math.pi / 2, step=math.radians(1))
    assert ranges[0] == 2
    assert ranges[31:90] == [None] * 59


def test_transforms_are_followed_through_a_common_parent():
    mount = mount_in(
        link("chassis", "base", (-0.2, 0, 0)),
        link("chassis", "mast", (0.1, 0, 1), z=math.pi / 2),
        link("/mast", "/laser", (0.1, 0, 0), x=math.pi),
    )
    assert (mount.place, mount.yaw) == pytest.approx((0.3 + 0.1j, math.pi / 2))
    assert mount.upside_down


@pytest.mark.parametrize(
    "links",
    [
        [],
        [link("base", "laser", y=0.6)],
        [link("base", "laser", (math.nan, 0, 0))],
        [link("mast", "laser"), link("laser", "mast")],
    ],
    ids=["none", "tilted", "NaN", "circle"],
)
def test_a_lidar_is_not_guessed_at(links):
    assert mount_in(*links) is None
