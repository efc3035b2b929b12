"""Session files: read, overridden from the command line, and validated."""

import os
import re
import sys
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from ..actors.gate.plans import CommandPlan
from ..actors.gate.settings import SafetySettings
from ..actors.support.outside import DecisionSettings
from ..actors.support.page_settings import PageSettings
from ..decoding.paradigm import DecoderSettings, get_paradigm, parse_decoder
from ..headsets.base import DeviceSettings
from ..protocols.settings import Section, parse_section
from ..protocols.toml import check_version, read_versioned
from ..protocols.uri import Uri
from ..robots.base import NullRobot, RobotKind, RobotSettings
from ..runtime.errors import InputError, suggest
from ..runtime.plugins import load_plugin
from .presets import preset_files

FORMAT_VERSION = 2  # differs from 1 only in where relative paths lead
NONE = "none:"  # as the URI of a headset or a robot
_NO_ROBOT = RobotKind.of(lambda *_: NullRobot(), commands={})


class OutputSettings(Section):
    record: bool = True
    folder: str = "recordings"
    lsl: str | None = None  # the name under which to publish the session's streams
    markers: str | None = None  # an LSL stream to take markers from, or "any"


_WINDOWS_DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\..*)?"


class PersonSettings(Section):
    """Whose recordings and models a calibration makes and a session uses."""

    name: str = "default"
    folder: str = "people"

    @field_validator("name")
    @classmethod
    def _can_name_a_folder(cls, name: str) -> str:
        kinds = {unicodedata.category(letter)[0] for letter in name if letter not in "_ .-"}
        if not (kinds <= set("LMN") and 0 < len(name) <= 64 and name[0] not in ".-"):
            raise ValueError(
                "it names a folder, so use up to 64 letters, digits, spaces, dots and dashes, "
                "and begin with a letter or digit"
            )
        if sys.platform == "win32" and re.fullmatch(_WINDOWS_DEVICES, name):
            raise ValueError("Windows keeps that name for a device, so add a surname or a number")
        return name


class DemoSettings(Section):
    """What the synthetic person does, where an emulated headset is worn."""

    script: tuple[str, ...] | None = None  # labels to intend in turn; default: the commanded ones
    seconds: float | None = Field(default=None, gt=0)  # for each
    seed: int = Field(default=0, ge=0)
    steer: bool = True  # on a course, steer a rover to the goal in place of the script
    real_robot: bool = False  # act also where the robot is not simulated


_PLAIN_SECTIONS: dict[str, type[Section]] = {
    "device": DeviceSettings,
    "safety": SafetySettings,
    "output": OutputSettings,
    "person": PersonSettings,
    "demo": DemoSettings,
    "page": PageSettings,
}
_KEYED_BY_LABEL = ("labels", "commands")
_SECTIONS = (*_PLAIN_SECTIONS, *_KEYED_BY_LABEL, "decoder", "decisions", "robot")

Tables = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Session:
    name: str
    tables: Mapping[str, Mapping[str, Any]]  # as given, overrides included
    decoder: DecoderSettings
    labels: dict[str, str]
    commands: dict[str, CommandPlan]
    robot: RobotSettings
    device: DeviceSettings
    safety: SafetySettings
    output: OutputSettings
    person: PersonSettings
    demo: DemoSettings
    page: PageSettings
    decisions: DecisionSettings | None = None  # where another program decides
    version: int = FORMAT_VERSION
    folder: Path | None = None  # of its file

    @property
    def has_headset(self) -> bool:
        return not _is_none(self.device.uri)

    @property
    def decodes(self) -> bool:
        return self.decoder.paradigm != "none" and not self.decisions

    @property
    def mode(self) -> Literal["run", "drive", "record"]:
        if self.decodes or self.decisions:
            return "run"
        return "drive" if not self.has_headset else "record" if _is_none(self.robot.uri) else "run"

    def places(self, path: str | Path) -> list[Path]:
        """Where to look for a path that the session names, the first choice first."""
        path = Path(path).expanduser()
        if not self.folder or path.is_absolute() or self.folder == Path.cwd():
            return [path]
        return [path, self.folder / path] if self.version == 1 else [self.folder / path, path]

    @property
    def robot_kind(self) -> RobotKind[Any]:
        return _robot_kind(self.robot.uri)

    def placed(self, version: int, folder: Path | None) -> "Session":
        """A copy that finds its robot's files as a session file of this version and folder does."""
        session = replace(self, version=version, folder=folder)

        def find(name: str) -> str:
            for path in session.places(name):
                with suppress(OSError):
                    if path.is_file():
                        return str(path)
            return name

        located = getattr(self.robot, "located", None)
        return replace(session, robot=located(find)) if located and folder else session

    def changed(self, section: str, **values: Any) -> "Session":
        """A copy with these keys set, validated afresh."""
        keys = {**self.tables.get(section, {}), **{key: _as_toml(v) for key, v in values.items()}}
        copy = parse_session(self.name, {**self.tables, section: keys})
        return copy.placed(self.version, self.folder)


def load_session(
    name_or_path: str | Path | Mapping[str, Any],
    overrides: Iterable[str] | None = (),
    device: str | None = None,
    robot: str | None = None,
    *,
    outside: bool = False,
) -> Session:
    """Read a TOML file, a preset, or a dict of sections.

    `overrides` are `section.key=VALUE`, as for `--set`. `outside` implies [decisions].
    """
    is_preset, folder = False, None
    if isinstance(name_or_path, Mapping):
        document, name, where = _as_toml(name_or_path), "session", ""
        version = check_version(document.pop("version", FORMAT_VERSION), FORMAT_VERSION, name)
    else:
        path, where = _find(name_or_path), name_or_path
        (document, version), name = read_versioned(path, FORMAT_VERSION), path.stem
        is_preset = path in preset_files().values()
        folder = None if is_preset else path.resolve().parent
    try:
        tables = _tidy(document)
        suggested = dict(tables.get("robot", {})) if is_preset else {}
        if outside:
            tables.setdefault("decisions", {})
        for override in overrides or ():
            _override(tables, override)
        for section, uri in (("device", device), ("robot", robot)):
            if uri is not None:
                tables.setdefault(section, {})["uri"] = uri
        for key, value in suggested.items():  # a preset's arena means nothing to another robot
            known = _robot_settings(tables["robot"]).model_fields
            if key not in known and tables["robot"][key] is value:
                del tables["robot"][key]
        return parse_session(name, tables).placed(version, folder)
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def parse_session(name: str, tables: Mapping[str, Mapping[str, Any]]) -> Session:
    for section in tables:
        if section not in _SECTIONS:
            raise InputError(f"Unknown section [{section}]. {suggest(section, _SECTIONS)}")
    plain: dict[str, Any] = {
        section: parse_section(kind, section, tables.get(section, {}))
        for section, kind in _PLAIN_SECTIONS.items()
    }
    decoder_keys, robot_keys = tables.get("decoder", {}), tables.get("robot", {})
    decisions = None
    if "decisions" in tables:
        decisions = parse_section(DecisionSettings, "decisions", tables["decisions"])
        decoder_keys = {"paradigm": "none", **decoder_keys}
        if "uri" not in plain["device"].model_fields_set:
            plain["device"] = plain["device"].model_copy(update={"uri": NONE})
    decoder = parse_decoder(decoder_keys)
    if (presenter := get_paradigm(decoder.paradigm).presenter) and not tables.get("commands"):
        robot_keys = {"uri": f"{presenter}:", **robot_keys}
    robot = parse_section(_robot_settings(robot_keys), "robot", robot_keys)
    known = type(decoder).model_fields
    if implied := {key: value for key, value in robot.decoder_defaults().items() if key in known}:
        decoder = parse_decoder({**implied, **decoder_keys})
    robot = robot.for_decoder(decoder)
    unset = robot.safety_defaults().keys() - plain["safety"].model_fields_set
    defaults = {key: robot.safety_defaults()[key] for key in unset}
    plain["safety"] = plain["safety"].model_copy(update=defaults)
    labels = {old: _label(old, new) for old, new in tables.get("labels", {}).items()}
    commands = {
        key: CommandPlan.parse(key, value) for key, value in tables.get("commands", {}).items()
    }
    session = Session(name, tables, decoder, labels, commands, robot, decisions=decisions, **plain)
    if session.decodes and not session.has_headset:
        raise InputError(f"The {decoder.paradigm} decoder needs a headset. Name one in device.uri.")
    if decisions:
        _check_outside_labels(session, decisions)
    return session


def _check_outside_labels(session: Session, decisions: DecisionSettings) -> None:
    if not (session.commands or _is_none(session.robot.uri)):
        raise InputError('Outside decisions need [commands], as in left = "left".')
    for label in session.commands if decisions.labels else ():
        if label not in decisions.labels:
            hint = suggest(label, decisions.labels)
            raise InputError(f"commands.{label} is not one of decisions.labels. {hint}")


def _robot_settings(keys: Mapping[str, Any]) -> type[RobotSettings]:
    return _robot_kind(str(keys.get("uri", RobotSettings().uri))).settings


def _robot_kind(uri: str) -> RobotKind[Any]:
    return _NO_ROBOT if _is_none(uri) else load_plugin("robot", Uri.parse(uri).scheme)


def _is_none(uri: str) -> bool:
    return uri.lower().startswith(NONE)


def _as_toml(value: Any) -> Any:
    """A dict's values as a file would give them, so that a recording can hold them."""
    if isinstance(value, Mapping):
        return {
            f"{key:g}" if isinstance(key, float) else str(key): _as_toml(inner)
            for key, inner in value.items()
            if inner is not None
        }
    if isinstance(value, list | tuple | range):
        return [_as_toml(inner) for inner in value]
    if hasattr(value, "tolist"):  # NumPy's
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _find(name_or_path: str | Path) -> Path:
    path, presets = Path(name_or_path), preset_files()
    with suppress(OSError):  # such as a name that is too long
        if path.is_file():
            return path
    if str(name_or_path) in presets:
        return presets[str(name_or_path)]
    hint = "Write one with `neurohelm init`." if path.suffix else suggest(path.name, presets)
    raise InputError(f"There is no session file or preset {str(name_or_path)!r}. {hint}")


def _tidy(document: Mapping[str, Any]) -> Tables:
    """Sections and keys in any letter case. Labels keep theirs."""
    tables: Tables = {}
    for section, values in document.items():
        if not isinstance(values, dict):
            raise InputError(f"{section} stands outside any section. Put it under its [section].")
        for key, value in values.items():
            _put(tables, section, key, value, replacing=False)
        if section.lower() == "decisions":  # it counts even when empty
            tables.setdefault("decisions", {})
    return tables


def _put(tables: Tables, section: str, key: str, value: Any, *, replacing: bool) -> None:
    section = section.lower()
    if section not in _KEYED_BY_LABEL:
        key = key.lower()
    elif key.isdigit() and isinstance(value, dict) and value and all(map(str.isdigit, value)):
        for decimals, inner in value.items():  # TOML reads a bare 14.4 as a table 14 with a key 4
            _put(tables, section, f"{key}.{decimals}", inner, replacing=replacing)
        return
    table = tables.setdefault(section, {})
    if key in table and not replacing:
        raise InputError(f"{section}.{key} is given twice. Remove one.")
    table[key] = value


def _override(tables: Tables, override: str) -> None:
    name, equals, text = override.partition("=")
    section, dot, key = name.strip().partition(".")
    if not (equals and dot and key):
        raise InputError(f"--set {override!r} is not of the form section.key=VALUE.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text.strip()  # the shell has eaten the quotes
    _put(tables, section, key.strip("\"'"), value, replacing=True)


def _label(old: str, new: Any) -> str:
    if isinstance(new, bool) or not isinstance(new, str | int | float):
        raise InputError(f'labels.{old} must be a label in quotes, as in {old} = "move".')
    return str(new)
