"""Code that is loaded only when asked for: plug-ins and optional packages."""

import contextlib
import importlib
from importlib.metadata import entry_points
from typing import Any, Literal

from .errors import InputError, suggest

Group = Literal["device", "paradigm", "robot"]


def plugin_names(group: Group) -> list[str]:
    return sorted(entry_points(group=f"neurohelm.{group}s").names)


def load_plugin(group: Group, name: str) -> Any:
    found = entry_points(group=f"neurohelm.{group}s")
    if name not in found.names:
        raise InputError(f"Unknown {group} {name!r}. {suggest(name, found.names)}")
    return found[name].load()


def load_all(group: Group) -> dict[str, Any]:
    """Every plug-in that loads. A broken one shows its error only when it is asked for by name."""
    loaded = {}
    for entry in entry_points(group=f"neurohelm.{group}s"):
        with contextlib.suppress(Exception):
            loaded[entry.name] = entry.load()
    return loaded


def require(module: str, extra: str) -> Any:
    """Import a module that an extra provides, or say how to install it."""
    try:
        return importlib.import_module(module)
    except (ImportError, RuntimeError) as error:  # pylsl raises RuntimeError without liblsl
        raise InputError(
            f"This needs {module}, which did not load ({error}). "
            f'In the neurohelm folder, run: pip install ".[{extra}]"'
        ) from error
