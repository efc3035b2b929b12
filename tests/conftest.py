import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
DATA = (ROOT / os.environ.get("NEUROHELM_DATA", "../shared/data")).resolve()

collect_ignore = [] if sys.platform == "win32" else ["runtime/test_windows.py"]


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not DATA.is_dir():
        pytest.skip(f"no recordings in {DATA}; set NEUROHELM_DATA")
    return DATA


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    """Each test works in a folder of its own, and finds no session or person but its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NEUROHELM_RUN_DIR", str(tmp_path / "run"))
    monkeypatch.setenv("NEUROHELM_HOME", str(tmp_path / "home"))


@pytest.fixture
def neurohelm():
    """Runs the real command line, and checks its exit status."""

    def run(*words, status=0):
        command = [sys.executable, "-m", "neurohelm.app", *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a test would be skipped")


def _refuse_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _refuse_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _refuse_skip((yield), collector.config)
