"""A folder imports only from the folders below it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "app",
    "sessions",
    "actors",
    "robots",
    "headsets",
    "paradigms",
    "decoding",
    "protocols",
    "runtime",
]
NEVER = {"decoding": {"asyncio", "socket"}, "protocols": {"asyncio", "socket", "threading", "time"}}


def imports_of(path):
    package = ["neurohelm", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    allowed = LAYERS[LAYERS.index(layer) :]
    found = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imports_of(path)]
    wrong = [
        f"{path.relative_to(ROOT)} imports {'.'.join(name)}"
        for path, name in found
        if (name[0] == "neurohelm" and name[1] not in allowed) or name[0] in NEVER.get(layer, ())
    ]
    assert found
    assert not wrong


@pytest.mark.parametrize("layer", LAYERS)
def test_every_folder_of_code_is_a_package(layer):
    folders = {path.parent for path in (ROOT / layer).rglob("*.py")}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
