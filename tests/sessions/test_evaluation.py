import json
import socket
from collections import Counter
from pathlib import Path

import pytest
from rhythms import rhythms, trained, write_edf

from neurohelm.app.commands.evaluate import Splitting, evaluate
from neurohelm.decoding.model import save_model
from neurohelm.decoding.montage import choose
from neurohelm.decoding.paradigm import parse_decoder
from neurohelm.decoding.trials import Run, Trial
from neurohelm.protocols.messages import Decision
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.evaluation import workers
from neurohelm.sessions.evaluation.scoring import Tally, bits, score
from neurohelm.sessions.evaluation.splits import across, person_of, within

TURNS = ["rest", "move"] * 3
MOTOR = parse_decoder({"paradigm": "motor"})


@pytest.fixture
def files():
    """Two runs of two people. The second person's rhythm rises where the first's falls."""
    sizes = {"s01": {"rest": (12, 6), "move": (4, 2)}, "s02": {"rest": (4, 2), "move": (12, 6)}}
    return [
        write_edf(Path(f"{who}-run{run}.edf"), rhythms(TURNS, seed=seed + run, sizes=sizes[who]))
        for seed, who in ((0, "s01"), (2, "s02"))
        for run in (1, 2)
    ]


@pytest.fixture
def evaluated(capsys):
    def run(files, session="motor", **options):
        evaluate(session, files, as_json=True, **options)
        return json.loads(capsys.readouterr().out)

    return run


def test_figures_follow_from_the_counts():
    answers = Counter(
        {("a", "a"): 6, ("a", "b"): 1, ("a", "(none)"): 1, ("b", "b"): 1, ("b", "a"): 1}
    )
    figures = (Tally(answers, answer_s=30) + Tally(false_commands=1, rest_s=120)).figures()
    assert (figures["accuracy"], figures["balanced_accuracy"], figures["chance"]) == (
        0.7,
        0.625,
        0.5,
    )
    assert figures["macro_f1"] == pytest.approx((12 / 15 + 2 / 4) / 2)
    assert figures["itr_bits_per_minute"] == pytest.approx(20 * 0.0456, abs=0.01)
    assert figures["confusion"]["b"] == {"a": 1, "b": 1, "(none)": 0}
    assert (figures["false_commands_per_minute"], figures["median_delay_s"]) == (0.5, None)
    assert (bits(1, 4), bits(0.1, 4)) == (2, 0)


@pytest.mark.parametrize(("events", "false", "rest_s"), [(False, 1, 10), (True, 3, 10)])
def test_live_figures_count_first_and_false_commands(events, false, rest_s):
    recording = rhythms(["rest"], seconds=40)
    trials = [Trial(10 * i, 10 * i + 10, label) for i, label in enumerate(["a", "rest", "b", "a"])]
    intents = {3: "a", 5: "b", 14: "b", 15: "b", 16: "b", 22: "a", 24: "b"}
    decisions = [Decision(t, {}, "a", intents.get(t)) for t in range(2, 41)]
    run = Run(recording, choose(recording.stream, None, (), None), (), tuple(trials))
    tally = score(MOTOR, run, decisions, events)
    assert tally.firsts == {"right": 1, "wrong": 1, "missed": 1}
    assert (tally.delays_s, tally.false_commands) == ([3], false)
    assert tally.rest_s == pytest.approx(rest_s)


@pytest.mark.parametrize(
    ("path", "pattern", "person"),
    [
        ("s01-run2.edf", None, "s01"),
        ("sub-ab_task-x.vhdr", None, "sub-ab"),
        ("run1.edf", None, "all"),
        ("2026-01-02_motor.xdf", None, "all"),
        ("study/anna/run1.edf", r"study/(\w+)/", "anna"),
    ],
)
def test_the_person_is_found_in_the_path(path, pattern, person):
    assert person_of(Path(path), pattern) == person


def test_files_of_one_task_each_are_held_out_a_sitting_at_a_time():
    takes = [rhythms([x], name=f"{x}{take}") for take in (1, 2) for x in ("rest", "move")]
    (split,) = within(MOTOR, {}, {"p": takes}, later=True)
    assert (list(split.train), split.test["p"]) == (takes[:2], takes[2:])
    assert [split.fold for split in within(MOTOR, {}, {"p": takes[:3]}, False)] == [0, 1, 2, 3, 4]


def test_nobody_is_tested_on_a_model_of_their_own():
    people = {f"s{i}": [rhythms(["rest"], name=f"s{i}")] for i in range(7)}
    splits = across(people)
    assert sorted(person for split in splits for person in split.test) == list(people)
    for split in splits:
        assert {recording.stream.name for recording in split.train} == set(people) - set(split.test)


def test_methods_are_compared_within_and_across_people(files, evaluated):
    found = evaluated(files)
    assert found["people"]["s02"] == ["s02-run1.edf", "s02-run2.edf"]
    scores = {(row["method"], row["split"]): row["balanced_accuracy"] for row in found["results"]}
    assert scores == {
        (method, split): value
        for method in ("aligned", "tangent", "csp", "bandpower")
        for split, value in (("within a person", 1), ("across people", 0))
    }
    assert found["results"][0]["first_command_right"] == 1


def test_in_one_recording_each_trial_is_tested_once(files, evaluated):
    (row,) = evaluated(files[:1], methods=["bandpower"])["results"]
    assert (row["trials"], row["accuracy"], row["problems"]) == (6, 1, [])


def test_a_given_model_is_scored_for_each_person(files, evaluated):
    save_model(trained([rhythms(TURNS, seed=9)], paradigm="motor"), "a.model")
    (row,) = evaluated(files, model=Path("a.model"))["results"]
    assert [person["accuracy"] for person in row["people"].values()] == [1, 0]
    with pytest.raises(InputError, match="labelled grip, but the decoder knows move"):
        evaluated(files, model=Path("a.model"), overrides=['labels.move="grip"'])


def test_a_person_who_cannot_be_trained_is_reported_beside_the_others(files, evaluated):
    files.append(write_edf(Path("s03-run1.edf"), rhythms(["rest"] * 3)))
    (row,) = evaluated(files, methods=["bandpower"], split=Splitting.WITHIN)["results"]
    assert list(row["people"]) == ["s01", "s02"]
    assert "one label" in row["problems"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["cps"]}, "Did you mean 'csp'"),
        ({"split": Splitting.ACROSS}, "one person's"),
        ({"person": "("}, "no regular expression"),
        ({"person": "anna"}, "does not match"),
        ({"averaged": True, "methods": ["csp"]}, "exclude each other"),
        ({"averaged": True}, "at least two recordings"),
        ({"averaged": True, "session": "mental"}, "motor paradigm's"),
        ({"overrides": ['labels.move=""', 'labels.rest=""']}, "No labelled trials"),
    ],
)
def test_bad_input_names_its_cause(files, evaluated, options, cause):
    with pytest.raises(InputError, match=cause):
        evaluated(files[:1], **options)


def test_a_file_is_not_tested_on_itself(files, evaluated):
    with pytest.raises(InputError, match="named twice"):
        evaluated([files[0], files[0].resolve()])


def test_averages_have_a_name_of_their_own(files, evaluated):
    pytest.importorskip("tensorflow")
    found = evaluated(files[:2], averaged=True, repeats=1, overrides=["decoder.vector=3"])
    assert "results" not in found
    assert found["averaged"] == [
        {"vector": 3, "averages": 4, "chance": 0.5, "mean": 1, "minimum": 1, "maximum": 1}
    ]


def test_the_command_prints_tables_from_two_processes(files, neurohelm):
    label = '--set=labels.move="[red]go\\u001b[2J"'
    done = neurohelm("evaluate", "motor", *files[:2], "--method=bandpower", "--jobs=2", label)
    assert "Live control, within a person" in done.stdout
    assert "100.0%" in done.stdout
    assert "[red]go" in done.stdout
    assert "\x1b" not in done.stdout
    assert "Evaluating" in done.stderr


def test_a_dask_cluster_gives_the_same_figures(files, evaluated):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        there = evaluated(files[:2], methods=["bandpower"], scheduler=cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count >= 2
    assert there == evaluated(files[:2], methods=["bandpower"])


def test_a_scheduler_that_does_not_answer_is_named(files, evaluated, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_S", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot connect"):
            evaluated(files[:2], scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
