import json
import subprocess
import sys
from pathlib import Path

import pytest

from neurohelm.runtime import log


def test_the_file_has_json_lines_and_the_terminal_words(tmp_path, capsys):
    with log.logging_to(terminal=True, file=tmp_path / "x.log"):
        log.get_logger("gate").warning("held", samples=3)
    line = json.loads((tmp_path / "x.log").read_text())
    assert (line["event"], line["source"], line["level"]) == ("held", "gate", "warning")
    assert "samples=3" in capsys.readouterr().err


def test_logs_rotate(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "LOG_BYTES", 1000)
    with log.logging_to(terminal=False, file=tmp_path / "x.log"):
        for number in range(200):
            log.get_logger("gate").info("line", number=number)
    files = list(tmp_path.glob("x.log*"))
    assert len(files) == 1 + log.OLD_LOGS
    assert all(file.stat().st_size <= 1000 for file in files)


def test_a_log_that_a_viewer_has_open_loses_no_line(tmp_path, monkeypatch):
    monkeypatch.setattr(log, "LOG_BYTES", 1000)
    (tmp_path / "x.log.1").write_text("old\n")
    with (tmp_path / "x.log").open("w"), log.logging_to(terminal=False, file=tmp_path / "x.log"):
        for number in range(15):
            log.get_logger("gate").info("line", number=number)
    assert sum(len(file.read_text().splitlines()) for file in tmp_path.glob("x.log*")) == 16


@pytest.mark.skipif(sys.platform == "win32", reason="it has no /dev/full")
def test_a_full_log_disk_is_no_error(capsys):
    with log.logging_to(terminal=True, file=Path("/dev/full")):
        log.get_logger("gate").warning("held")
    assert capsys.readouterr().err.count("\n") == 1


def test_a_blocked_standard_error_does_not_keep_the_program_from_exiting():
    program = """
import sys
from neurohelm.runtime import log
log.LAST_LINES_S = 0.5
with log.logging_to(terminal=True, file=None):
    for _ in range(300):
        log.get_logger("gate").warning("x" * 2000)
print("the last word", file=sys.stderr)
"""
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as unread:
        try:
            assert unread.wait(60) == 0
        finally:
            unread.kill()
