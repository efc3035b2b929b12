import json
import tomllib
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/plugin"


def test_the_example_package_runs_through_its_entry_points(neurohelm, tmp_path, monkeypatch):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    installed = tmp_path / "site/alpha_lamp-1.0.dist-info"
    installed.mkdir(parents=True)
    (installed / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {target}\n"
            for group, points in project["entry-points"].items()
            for name, target in points.items()
        )
    )
    (tmp_path / "site/alpha_lamp.py").write_bytes((EXAMPLE / "alpha_lamp.py").read_bytes())
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))

    options = ["--arm", "--headless", "--speed", "max", "--seconds", "24", "--json"]
    done = neurohelm("run", EXAMPLE / "lamp.toml", *options)
    assert json.loads(done.stdout)["intents"] == {"closed": 2}
    assert done.stderr.count("lamp on") == done.stderr.count("lamp off") == 2
