import numpy as np
import pytest

from neurohelm.protocols.files.roles import StoredChannel, assign_roles, role_notes
from neurohelm.protocols.files.triggers import LiveTriggers
from neurohelm.protocols.messages import Marker
from neurohelm.runtime.errors import InputError

N = 1000
RANDOM = np.random.default_rng(0)
VALUES = {
    "e": lambda: RANDOM.normal(4000, 20, N),
    "E": lambda: RANDOM.normal(0, 50_000, N),  # a floating electrode
    "a": lambda: RANDOM.normal(1, 0.01, N),  # an accelerometer
    "g": lambda: RANDOM.normal(0, 0.8, N),  # a gyroscope
    "c": lambda: np.arange(N) % 256.0,
    "b": lambda: 80.0 - np.arange(N) // 400,  # a battery
    "0": lambda: np.zeros(N),
    "r": lambda: np.full(N, 187_500.0),
    "q": lambda: np.repeat(RANDOM.integers(0, 5, 10), 100).astype(float),
    "t": lambda: (np.arange(N) % 200 == 50) * 2.0,
}


def letters(roles):
    return "".join({"eeg": "E", "ignore": "-"}.get(r.role, r.role[0]) for r in roles)


def named(names, **options):
    channels = [StoredChannel(name) for name in names.split(",")]
    return assign_roles(channels, np.array([VALUES["e"]() for _ in channels]), **options)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.RawCq", "tt--E-"),
        ("EEG.F7,MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,EQ.OVERALL,POW.AF3.BetaL", "E--m---"),
        ("AF3,Interpolate,ACCX,AccY,Q0,MagX,CQ_AF3,HardwareMarker,MOT.Q1,GYROX", "E------m--"),
        ("F3 Value,F3 Quality,X Value,Y Value,Z Value,QF3", "E-----"),
        ("EEG 1,EEG 2,Accelerometer X,Battery Level,Counter,Validation Indicator", "EE----"),
        ("Fp1,Serial Number,Event Id,Event Date,Event Duration,Software Marker", "E-m--m"),
        ("C3,ax,ay,az,Trig,STI 014,TTL,stim", "E---mmmm"),
        ("FFT7h,POO1,1LA,E12,Fp1-F7,EXG1", "EEEEEE"),
        ("ch1_raw,ch2_raw,ch1_filtered,ch2_filtered", "EE--"),
        ("left,right", "EE"),
        ("HEOG,VEOG,GyroX", "EE-"),
    ],
)
def test_names_as_headsets_write_them(names, expected):
    assert letters(named(names)) == expected


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        ("eeeeeeeeaaagggbc0", "EEEEEEEE---------"),  # Unicorn
        ("ceeeet", "-EEEEm"),
        ("eeee0", "EEEE-"),
        ("eeeeqqqq", "EEEE----"),
        ("ee0eee00", "EEEEEEEE"),
        ("rree0000", "EEEEEEEE"),
        ("ceeeeeerraaa", "-EEEEEEEE---"),
        ("eeEEEEEE", "EEEEEEEE"),
        ("eerEEEEE", "EEEEEEEE"),
        ("0000", "EEEE"),
        ("eeeeb", "EEEE-"),
    ],
)
def test_channels_without_names_are_told_by_their_values(kinds, expected):
    values = np.array([VALUES[kind]() for kind in kinds])
    assert letters(assign_roles([StoredChannel()] * len(kinds), values)) == expected


def test_a_settling_electrode_is_no_counter():
    values = np.array([5000 * (1 - np.exp(-np.arange(60) / 200)), RANDOM.normal(0, 20, 60)])
    assert letters(assign_roles([StoredChannel()] * 2, values)) == "EE"


def test_a_stated_type_counts_unless_the_name_says_more():
    described = [("C3", "EEG"), ("E5", "EOG"), ("Battery", "EEG"), ("D", "stim"), ("Trig", "misc")]
    assert letters(assign_roles([StoredChannel(n, kind=k) for n, k in described])) == "E--mm"


def test_the_user_has_the_last_word():
    overrides = {"cq_c3": "eeg", "CQ_*": "marker", "1": "ignore"}
    assert letters(named("C3,C4,CQ_C3,CQ_C4", overrides=overrides)) == "-EEm"
    with pytest.raises(InputError, match="names 'Trig', but there are: C3, C4"):
        named("C3,C4", overrides={"Trig": "marker"})
    with pytest.raises(InputError, match="Use one of: eeg, marker"):
        named("C3,C4", overrides={"C3": "signal"})


def test_a_guess_is_told_with_the_way_to_correct_it():
    [note] = role_notes(named("C3,C4,Foo"))
    assert "Left out Foo" in note and '--column "Foo=ROLE"' in note


def test_a_live_trigger_gives_one_marker_however_the_blocks_fall():
    values = np.array([VALUES["e"](), VALUES["e"](), np.zeros(N)])
    values[2, 100:130] = 7
    roles = named("C3,Trigger,TRG")
    for size in (1, 7, 40):
        live = LiveTriggers(roles, values[:, :60])
        blocks = ((at, live.push(values[:, at : at + size])) for at in range(60, 200, size))
        found = [Marker(at + m.index, m.label) for at, markers in blocks for m in markers]
        assert found == [Marker(100, "7")]
