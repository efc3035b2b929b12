"""Frequencies that a preset once had. A person who has a model for them keeps them."""

from collections.abc import Mapping
from dataclasses import replace

from ..decoding.model import Model
from .config import Session, parse_session

# Today's frequencies, and the former ones of the same targets.
_FORMER = {(14, 15.5, 17, 18.5): (6, 9, 14.4, 16)}  # arm


def for_model(session: Session, model: Model | None) -> Session:
    """The session with the model's frequencies, if those are the former ones of its own.

    Each target keeps its place, its command and its turn in the demo's script.
    """
    now = getattr(session.decoder, "frequencies", None)
    then = _FORMER.get(now) if isinstance(now, tuple) else None
    if not (now and then and model and model.settings.get("frequencies") == list(then)):
        return session
    names = {f"{new:g}": f"{old:g}" for new, old in zip(now, then, strict=True)}
    tables: dict[str, Mapping[str, object]] = dict(session.tables)
    tables["decoder"] = {**tables["decoder"], "frequencies": list(then)}
    if commands := tables.get("commands"):
        renamed = {names[label]: plan for label, plan in commands.items() if label in names}
        tables["commands"] = renamed | {k: v for k, v in commands.items() if k not in names}
    if script := session.demo.script:
        tables["demo"] = {**tables["demo"], "script": [names.get(step, step) for step in script]}
    changed = parse_session(session.name, tables)
    return replace(changed, version=session.version, folder=session.folder)
