import json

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
