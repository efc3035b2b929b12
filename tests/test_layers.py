"""The rules of the layout: what may import what, and where I/O may be."""

import ast
import graphlib
from collections import defaultdict
from functools import cache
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
NEVER = {
    "paradigms": {"asyncio", "socket"},
    "decoding": {"asyncio", "socket"},
    "protocols": {"asyncio", "socket", "threading", "time"},
}
FEATURE_LAYERS = ("robots", "headsets", "paradigms")
# Folders that hold what several features share.
FAMILIES = {"robots.line", "robots.mobile", "robots.drone", "paradigms.steady_state"}
IO_LIBRARIES = {"asyncio", "bleak", "os", "select", "serial", "socket", "subprocess", "time"}
IO_CALLS = {"open", "print", "read_text", "read_bytes", "write_text", "write_bytes"}
IO_MODULES = ("link", "serve", "clock", "emulator", "driver")  # how their names end

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


@cache
def tree_of(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


@cache
def imports_of(module):
    """Our modules and the libraries that it imports, also lazily or for annotations."""
    package = ["neurohelm", *MODULES[module].relative_to(ROOT).parts[:-1]]
    names = []
    for node in ast.walk(tree_of(module)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            source = node.module.split(".") if node.module else []
            names += [[*base, *source, alias.name] for alias in node.names]
    ours = [name[1:] for name in names if name[0] == "neurohelm"]
    modules = {".".join(name if ".".join(name) in MODULES else name[:-1]) for name in ours}
    return modules - {module}, {name[0] for name in names} - {"neurohelm"}


def feature_of(module):
    parts = module.split(".")[:2]
    is_folder = len(parts) == 2 and parts[0] in FEATURE_LAYERS and ROOT.joinpath(*parts).is_dir()
    return ".".join(parts) if is_folder and ".".join(parts) not in FAMILIES else None


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downwards(layer):
    allowed = LAYERS[LAYERS.index(layer) :]
    modules = [module for module in MODULES if module.split(".")[0] == layer]
    wrong = []
    for module in modules:
        ours, libraries = imports_of(module)
        upwards = {other for other in ours if other.split(".")[0] not in allowed}
        wrong += [(module, other) for other in upwards | (libraries & NEVER.get(layer, set()))]
    assert modules
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imports_of(module)[0] for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_only_entry_points_lead_into_a_paradigm_a_headset_or_a_robot():
    inside = [(module, other) for module in MODULES for other in imports_of(module)[0]]
    inside = [(module, other) for module, other in inside if feature_of(other)]
    assert inside
    wrong = [f"{a} imports {b}" for a, b in inside if feature_of(a) != feature_of(b)]
    assert not wrong, "\n".join(wrong)


def test_wires_and_envelopes_do_no_input_or_output():
    pure = [module for module in MODULES if module.endswith((".wire", ".envelope"))]
    wrong = []
    for module in pure:
        ours, libraries = imports_of(module)
        calls = [node.func for node in ast.walk(tree_of(module)) if isinstance(node, ast.Call)]
        called = {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}
        used = {other for other in ours if other.endswith(IO_MODULES)}
        wrong += [(module, name) for name in used | libraries & IO_LIBRARIES | called & IO_CALLS]
    assert pure
    assert wrong == []


def test_a_public_class_name_means_one_thing():
    homes = defaultdict(list)
    for module in MODULES:
        for node in tree_of(module).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(module)
    wrong = [f"{name}: {', '.join(where)}" for name, where in homes.items() if len(where) > 1]
    assert not wrong, "\n".join(wrong)


def test_every_folder_of_code_is_a_package():
    folders = {path.parent for path in MODULES.values()}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
