import shutil
import socket
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from calibrating import Sitting, quick_session

from neurohelm.decoding.model import Validation, load_model, save_model
from neurohelm.protocols.files import open_recording
from neurohelm.protocols.messages import Cue, GateState, Notice
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.calibration.assessment import judge, suspicions
from neurohelm.sessions.calibration.ledger import Entry, Ledger
from neurohelm.sessions.config import load_session
from neurohelm.sessions.people import find_model, read_manifest

FOLDER = Path("people/default/gesture-1")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("finished"))
        assert Sitting().complete()["outcome"] == "ready"
    return folder / "people"


@pytest.fixture
def ready(finished):
    shutil.copytree(finished, "people")


def labels_in(recording):
    return [marker.label for marker in open_recording(recording).markers if marker.duration_s]


def test_trials_are_shuffled_balanced_and_lie_on_the_blinks(ready):
    labels = labels_in(FOLDER / "run-1.xdf")
    assert Counter(labels[:6]) == Counter(labels[6:]) == {"double-blink": 2, "blink": 2, "rest": 2}
    assert labels[:6] != labels[6:]
    recording = open_recording(FOLDER / "run-1.xdf")
    for marker in (m for m in recording.markers if m.label == "blink"):
        signal = recording.read(marker.index, marker.index + 250)[0]
        peak_s = abs(signal - signal[0]).argmax() / 250
        assert 0.2 < peak_s < 0.7  # the synthetic person reacts in 0.2 to 0.35 s


def test_a_board_s_places_are_cued_by_their_captions():
    sitting = Sitting(load_session("board"), trials=1)

    async def story():
        while (target := sitting.live.context.panels["board"]()["target"]) is None:
            await sitting.clock.sleep(0.5)
        caption = sitting.view["captions"][str(target + 1)]
        assert sitting.view["text"] == f"Blink whenever {caption} flashes"
        assert sitting.view["captions"]["3"] == "Help"

    sitting.play(story, arm=False)


def test_it_cannot_be_armed_and_never_has_the_real_robot():
    robot = socket.create_server(("127.0.0.1", 0))
    sitting = Sitting(quick_session(robot=f"rover://127.0.0.1:{robot.getsockname()[1]}"))

    async def story():
        await sitting.phase("trial")
        await sitting.order("reset")
        await sitting.order("arm")
        await sitting.order("drive", "forward")
        await sitting.clock.sleep(1)
        assert sitting.state is GateState.DISARMED
        assert "this is a calibration" in sitting.reason

    with robot:
        assert sitting.play(story).permits == 0
        robot.setblocking(False)
        with pytest.raises(BlockingIOError):
            robot.accept()


@pytest.mark.parametrize("trouble", ["unplugged", "hidden page", "pause", "stop"])
def test_a_trial_that_is_cut_short_is_repeated(trouble):
    sitting = Sitting(attended=True)
    cues, wire, context = (
        sitting.collect(Cue),
        sitting.live.device.emulator.wire,
        sitting.live.context,
    )

    async def story():
        with pytest.raises(InputError, match="Not yet"):
            await sitting.ask("go")
        await sitting.clock.sleep(20)
        assert not cues
        await sitting.ask("go")
        await sitting.phase("trial")
        match trouble:
            case "unplugged":
                wire.unplug()
            case "hidden page":
                context.hold("page", "the stimulus page is hidden")
            case "pause":
                await sitting.ask("pause")
            case "stop":
                await sitting.order("stop")
        await sitting.clock.sleep(8)
        assert [cue.duration_s for cue in cues] == [2.5, 0]
        assert not sitting.ledger.entries
        wire.plug()
        context.hold("page", None)
        await sitting.ask("go")
        await sitting.trials(1)
        assert cues[2] == cues[0]
        await sitting.clock.sleep(1)

    sitting.play(story, arm=False)
    recording = open_recording(FOLDER / "run-1.xdf")
    (trial,) = recording.markers
    assert trial.label == cues[0].label
    assert recording.seconds - trial.index / 250 == pytest.approx(2.5 + 0.3 + 1, abs=0.2)


def test_a_killed_calibration_goes_on_and_overwrites_nothing():
    first = Sitting()

    async def story():
        await first.trials(5)
        await first.clock.sleep(2)
        shutil.copytree("people", "as-killed")  # with no footer, and no last save

    first.play(story, arm=False)
    shutil.rmtree("people")
    Path("as-killed").rename("people")
    before = (FOLDER / "run-1.xdf").read_bytes()

    assert Sitting(trials=None).complete()["outcome"] == "ready"
    assert (FOLDER / "run-1.xdf").read_bytes() == before
    assert [len(labels_in(FOLDER / f"run-{n}.xdf")) for n in (1, 2)] == [5, 7]
    assert load_model(FOLDER / "model-1.model").validation.trials == 12


def test_corrections_reach_the_table_and_a_wrong_label_is_pointed_out(ready):
    sitting = Sitting(attended=True, trials=1, beginning="more")
    cued = labels_in(FOLDER / "run-1.xdf")
    wrong, rest = cued.index("double-blink") + 1, cued.index("rest") + 1
    redone = cued.index("blink") + 1

    async def story():
        await sitting.live.reach(3)
        await sitting.ask("relabel", trial=wrong, label="blink")
        await sitting.ask("leave-out", trial=rest)
        await sitting.ask("redo", trial=redone)
        for bad in ({"trial": 13, "label": "rest"}, {"trial": 1, "label": "x"}, {"label": []}):
            with pytest.raises(InputError, match="There is no"):
                await sitting.ask("relabel", **bad)
        assert sitting.ledger.owed() == {"double-blink": 2, "blink": 1, "rest": 1}
        await sitting.ask("go")
        await sitting.phase("verdict")
        assert sitting.view["trials"][wrong - 1]["suspect"] == "looks like double-blink"

        await sitting.ask("leave-out", trial=wrong)
        with pytest.raises(InputError, match="cannot do 'start'"):
            await sitting.ask("start")
        await sitting.ask("go")
        await sitting.phase("training")
        await sitting.phase("verdict")
        await sitting.ask("start")

    sitting.play(story, arm=False)
    assert sitting.view["start"]
    left = [label for n, label in enumerate(cued, 1) if n not in (wrong, rest, redone)]
    assert labels_in(FOLDER / "run-1.xdf") == left
    assert find_model(quick_session()).path == FOLDER / "model-3.model"
    reread = Ledger.open(quick_session(), 1, "more").entries
    assert [(e.label, e.redone) for e in reread] == [
        (e.label, e.redone) for e in sitting.ledger.entries
    ]


def test_too_few_trials_ask_for_more_and_the_next_sitting_adds_them():
    assert Sitting(trials=1).complete()["outcome"] == "record-more"
    ledger = Ledger.open(quick_session(), 3, "as-needed")
    assert (ledger.folder, ledger.owed().total()) == (FOLDER, 9)
    assert Ledger.open(quick_session(), 3, "fresh").folder.name == "gesture-2"


def test_a_ready_calibration_or_another_setup_is_left_alone(ready):
    assert Ledger.open(quick_session(), None, "as-needed").folder.name == "gesture-2"
    assert not Ledger.open(quick_session(device="cyton:COM3"), None, "more").entries


def test_a_table_that_cannot_be_written_holds_the_trials_back():
    sitting = Sitting()
    notices = sitting.collect(Notice)

    async def story():
        await sitting.live.reach(0)
        (obstacle := FOLDER / "run-1_events.csv").mkdir()
        await sitting.trials(1)
        await sitting.clock.sleep(10)
        assert "cannot write" in notices[-1].text
        assert len(sitting.ledger.entries) == 1
        obstacle.rmdir()
        await sitting.trials(2)

    sitting.play(story, arm=False)
    assert len(labels_in(FOLDER / "run-1.xdf")) == 2


def test_a_table_reads_as_a_spreadsheet_saves_it_and_damage_is_named(ready):
    table, session = FOLDER / "run-1_events.csv", quick_session()
    before = [(e.onset, e.label) for e in Ledger.open(session, 1, "more").entries]
    text = table.read_text(encoding="utf-8-sig")
    table.write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16")
    assert [(e.onset, e.label) for e in Ledger.open(session, 1, "more").entries] == before
    table.write_text(text.replace(",1\n", ",2\n"))
    with pytest.raises(InputError, match=r"Line 2 of .*run-1_events.csv.*--fresh"):
        Ledger.open(session, 1, "more")


def test_a_file_cannot_be_calibrated_on(ready):
    with pytest.raises(InputError, match="neurohelm train"):
        Sitting(quick_session(device=f"file:{FOLDER / 'run-1.xdf'}"))


def test_a_real_headset_waits_for_the_flickers():
    real = load_session("ssvep", device="cyton:COM3")
    assert Sitting(real).live.session.page.needed == "always"
    assert Sitting(real.changed("page", needed="never")).live.session.page.needed == "never"


@pytest.mark.parametrize(
    ("confusion", "p_value", "tried_enough", "outcome"),
    [
        ([[9, 1, 0], [2, 8, 0]], 0.001, False, "ready"),
        ([[2, 0, 0], [0, 2, 0]], 0.17, False, "record-more"),
        ([[20, 0, 0], [11, 9, 0]], 0.001, True, "record-more"),
        ([[26, 14, 0], [14, 26, 0]], 0.01, False, "record-more"),
        ([[26, 14, 0], [14, 26, 0]], 0.01, True, "unsuited"),
        ([[20, 20, 0], [20, 20, 0]], 0.6, True, "unsuited"),
    ],
)
def test_verdicts(confusion, p_value, tried_enough, outcome):
    accuracy = sum(row[i] / sum(row) for i, row in enumerate(confusion)) / 2
    scores = Validation(accuracy, 0.5, "", 0, p_value, ("move", "rest"), confusion)
    assert judge(scores, "motor", tried_enough)[0] == outcome


def test_a_trial_is_suspect_beside_its_own_label():
    peaks = {"blink": [100, 110, 12, 90], "rest": [10, 12, 95, 11]}
    entries = [Entry(Path(), 0, 1, k, k, peak_uv=uv) for k, own in peaks.items() for uv in own]
    entries[0].fault = "Fp2 (flat)"
    found = {n: why.split(":")[0] for n, why in enumerate(suspicions(entries, {})) if why}
    assert found == {0: "Fp2 (flat)", 2: "weak", 6: "large"}


@pytest.mark.parametrize(
    ("override", "why"),
    [
        ("device.uri=cyton:COM3", "recorded with sim:cyton, not cyton:"),
        ("device.uri=file:any.edf", "recorded with sim:cyton"),
        ('device.channels=["O1"]', "other device.channels"),
        ("commands.left-wink=left", "lacks left-wink"),
        ("decoder.method=dtw", "decoder.method"),
        ("person.name=bo", None),
        ("decoder.paradigm=motor", None),
    ],
)
def test_a_model_that_does_not_fit_is_not_taken(ready, override, why):
    found = find_model(quick_session(override))
    assert found.model is None
    assert why in found.passed_over[0] if why else not found.passed_over


def test_the_newest_sound_model_is_taken(ready):
    session, home = quick_session("person.name=Default"), FOLDER.parent
    for number in (9, 10, 11, 12):
        shutil.copytree(FOLDER, home / f"gesture-{number}")
    (home / "gesture-12/calibration.json").write_text('{"version": 2}')
    model = load_model(FOLDER / "model-1.model")
    lucky = replace(model, validation=replace(model.validation, p_value=0.5))
    save_model(lucky, home / "gesture-11/model-2.model")
    found = find_model(session)
    assert found.path == home / "gesture-10/model-1.model"
    assert ["newer" in found.passed_over[0], "chance" in found.passed_over[1]] == [True, True]
    assert read_manifest(found.path.parent).outcome == "ready"


def test_a_check_scores_the_model_on_new_trials_and_refreshes_it(ready):
    manifest = (FOLDER / "calibration.json").read_bytes()
    sitting = Sitting(beginning="check")
    assert "A minute of trials" in sitting.view["preface"]
    verdict = sitting.complete()
    assert verdict["outcome"] == "ready"
    assert "The model still works" in verdict["advice"]
    assert sitting.ledger.earlier == [FOLDER / "run-1.xdf"]
    assert find_model(quick_session()).path == Path(verdict["model"]) == FOLDER / "model-2.model"
    assert (FOLDER / "check-1_events.csv").exists()
    assert any("synthetic" in note for note in load_model(FOLDER / "model-1.model").notes)
    assert (FOLDER / "calibration.json").read_bytes() == manifest


def test_a_check_tells_of_a_model_that_no_longer_works(ready):
    sitting = Sitting(beginning="check")
    sitting.live.person.intend = lambda *_, **__: None  # as if no blink reached the electrodes
    verdict = sitting.complete()
    assert (verdict["outcome"], verdict["usable"]) == ("decayed", False)
    assert not (FOLDER / "model-2.model").exists()


def test_it_begins_with_the_impedances_and_says_that_ssvep_needs_no_training():
    sitting = Sitting(load_session("ssvep", device="sim:cyton?impedance=120"), attended=True)
    sitting.clock.run(sitting.live.run(seconds=1))
    assert "O1" in sitting.view["impedance"]["advice"]
    assert "needs no training" in sitting.view["preface"]
