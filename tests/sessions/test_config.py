from types import SimpleNamespace

import pytest

from neurohelm.sessions import InputError, load_session
from neurohelm.sessions.presets import describe_presets

SSVEP = '[decoder]\nparadigm = "ssvep"\nfrequencies = [13, 14.4]\n'


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "s.toml").write_text(text, encoding=encoding)
        return load_session("s.toml", overrides)

    return load


@pytest.mark.parametrize("preset", describe_presets())
def test_a_preset_loads_and_touches_no_hardware(preset):
    session = load_session(preset)
    assert session.device.uri.startswith("sim:")
    assert session.robot.uri.endswith((":sim", ":"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_it_reads_the_same_however_it_was_saved(load, encoding):
    text = '[Decoder]\r\nParadigm = "ssvep"\r\nFREQUENCIES = [13, 17]\r\n'
    text += '[labels]\r\n"Détente" = "rest"'
    session = load(text, encoding=encoding)
    assert (session.decoder.frequencies, session.labels) == ((13, 17), {"Détente": "rest"})


def test_a_bare_decimal_label_is_one_label(load):
    assert list(load(SSVEP + '[commands]\n14.4 = "left"').commands) == ["14.4"]


def test_overrides_take_toml_values_and_bare_words(load):
    session = load(SSVEP, "decoder.window=3", "device.uri=cyton:COM3", 'commands."14.4"="left"')
    assert (session.decoder.window, session.device.uri) == (3, "cyton:COM3")
    assert str(session.commands["14.4"]) == "left"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SSVEP + "windw = 2", "Unknown key decoder.windw. Did you mean 'window'"),
        (SSVEP + "[robots]\nuri = 'x'", r"Unknown section \[robots\]. Did you mean 'robot'"),
        (SSVEP + "window = nan", "decoder.window"),
        (SSVEP + "Window = 2\nwindow = 3", "given twice"),
        (SSVEP + "[robot]\nuri = 'rovr:sim'", "Did you mean 'rover'"),
        (SSVEP + "[robot]\nuri = 'rover'", "not a URI"),
        (SSVEP + "[safety]\nlease = 0", "safety.lease"),
        (SSVEP + "[labels]\nleft = []", "labels.left"),
        ("paradigm = 'ssvep'", "outside any section"),
        ("version = 3\n" + SSVEP, "Upgrade neurohelm"),
        ("[decoder\n", "not valid TOML"),
        ("", "decoder.paradigm is missing"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, text, message):
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        load(text)


def test_a_misspelt_preset_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'ssvep'"):
        load_session("svep")


@pytest.mark.parametrize(("line", "warns"), [('labels.a = "Dveře"', True), ("# Dveře", False)])
def test_a_guessed_code_page_is_named_where_it_matters(line, warns, tmp_path, caplog):
    path = tmp_path / "old.toml"
    path.write_bytes(f'version = "1"\ndecoder.paradigm = "motor"\n{line}\n'.encode("cp1250"))
    load_session(path)
    assert ("If 'Dveøe' is wrong, save the file as UTF-8" in caplog.text) is warns


@pytest.mark.parametrize("name", ["..", "a/b", "", "x" * 65])
def test_a_name_that_cannot_be_a_folder_is_explained(name):
    with pytest.raises(InputError, match="names a folder"):
        load_session("motor", [f'person.name="{name}"'])


def test_a_name_that_windows_keeps_for_a_device_is_refused_there(monkeypatch):
    monkeypatch.setattr("neurohelm.sessions.config.sys", SimpleNamespace(platform="win32"))
    assert load_session("ssvep", ["person.name=Conor"]).person.name == "Conor"
    with pytest.raises(InputError, match="add a surname"):
        load_session("ssvep", ["person.name=Con"])
