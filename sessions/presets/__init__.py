"""Session files that ship with the package. Each one's first line describes it."""

from pathlib import Path

_FOLDER = Path(__file__).parent
# What people come to do -> the preset for it.
APPLICATIONS = {
    "drive": "ssvep",
    "fly": "drone",
    "therapy": "rehab",
    "board": "board",
    "arm": "arm",
}


def preset_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def describe_presets() -> dict[str, str]:
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for name, path in preset_files().items()
    }
