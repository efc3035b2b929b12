"""The keys of [robot] for a ROS 2 base, and the topics that follow from them."""

import re
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, field_validator

from ...protocols.uri import Uri
from ...runtime.errors import InputError
from ..mobile.settings import MobileSettings

MOST_DOMAIN = 232
_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_NAME_RULE = "a ROS name is letters, digits and _, parted by /, and no part starts with a digit"
_READ = ("odom_topic", "scan_topic", "battery_topic", "stop_topic")


class Ros2Settings(MobileSettings):
    domain: int | None = Field(default=None, ge=0, le=MOST_DOMAIN)  # default: ROS_DOMAIN_ID
    discovery: Literal["subnet", "localhost"] | None = None  # default: as ROS's variables say
    namespace: str = Field(default="", max_length=100)
    cmd_vel_topic: str = Field(default="cmd_vel", min_length=1, max_length=100)
    # An empty name turns the topic off.
    odom_topic: str = Field(default="odom", max_length=100)
    scan_topic: str = Field(default="scan", max_length=100)
    battery_topic: str = Field(default="battery_state", max_length=100)
    stop_topic: str = Field(default="emergency_stop", max_length=100)
    status_prefix: str = Field(default="neurohelm", max_length=100)
    stamped: bool | None = None  # default: what the subscriber takes
    command_timeout: float = Field(default=0.5, ge=0.15, le=3)  # s, the base's own
    base_frame: str | None = Field(default=None, min_length=1)  # default: the odometry's child
    # Metres ahead, metres to the left, degrees anticlockwise. Default: from tf_static.
    lidar_pose: tuple[float, float, float] | None = None
    lidar_upside_down: bool = False
    scan_min_range: float = Field(default=0.0, ge=0, le=2)  # m; nearer returns are the base itself
    scan_zero_is_clear: bool = False

    @field_validator("namespace", "cmd_vel_topic", "status_prefix", *_READ)
    @classmethod
    def _is_ros_name(cls, name: str) -> str:
        if name and not _NAME.fullmatch(name.removesuffix("/")):
            raise ValueError(_NAME_RULE)
        return name.removesuffix("/")

    @field_validator("namespace", mode="before")
    @classmethod
    def _root(cls, name: object) -> object:
        return "" if name == "/" else name

    @field_validator("lidar_pose", mode="before")
    @classmethod
    def _three_figures(cls, pose: object) -> object:
        if pose is not None and not (isinstance(pose, list | tuple) and len(pose) == 3):
            raise ValueError("write [metres ahead, metres to the left, degrees anticlockwise]")
        return pose

    @field_validator("lidar_pose")
    @classmethod
    def _on_the_base(cls, pose: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if pose and max(abs(pose[0]), abs(pose[1])) > 2:
            raise ValueError("the first two are metres from the base's centre, and at most 2")
        return pose


@dataclass(frozen=True)
class RosTopics:
    """Full ROS names, such as /tb4/cmd_vel. One that is turned off is empty."""

    cmd_vel: str
    odom: str
    scan: str
    battery: str
    stop: str
    status: str  # the prefix of `intent`, `state` and `reason`
    transforms: tuple[str, ...]

    @classmethod
    def of(cls, uri: Uri, settings: Ros2Settings) -> "RosTopics":
        namespace = _namespace(uri, settings)

        def full(name: str) -> str:
            return name if not name or name.startswith("/") else f"{namespace}/{name}"

        named = {key: full(getattr(settings, key)) for key in ("cmd_vel_topic", *_READ)}
        for key, name in named.items():
            if name and (first := next(k for k in named if named[k] == name)) != key:
                raise InputError(f"robot.{first} and robot.{key} are both {name}. Change one.")
        if settings.lidar_upside_down and not settings.lidar_pose:
            raise InputError("robot.lidar_upside_down needs robot.lidar_pose. Give both or none.")
        # Some namespaced bases move tf_static with them, and others leave it at the root.
        transforms = tuple(dict.fromkeys(("/tf_static", full("tf_static"))))
        wanted = settings.scan_topic and not settings.lidar_pose
        cmd_vel, odom, scan, battery, stop = named.values()
        status = full(settings.status_prefix)
        return cls(cmd_vel, odom, scan, battery, stop, status, transforms if wanted else ())


def _namespace(uri: Uri, settings: Ros2Settings) -> str:
    """With its leading slash, or empty."""
    in_uri, in_keys = "" if uri.is_sim else uri.rest.strip("/"), settings.namespace.strip("/")
    if uri.is_network or "?" in uri.rest or (in_uri and not _NAME.fullmatch(in_uri)):
        raise InputError(
            f"{uri} is not a ROS 2 base's address. Write ros2:, ros2:NAMESPACE or ros2:sim. ROS "
            "finds the base by itself; the domain and the topics are keys, as in robot.domain."
        )
    if in_uri and in_keys and in_uri != in_keys:
        raise InputError(f"{uri} and robot.namespace = {in_keys!r} differ. Give only one.")
    return f"/{name}" if (name := in_uri or in_keys) else ""
