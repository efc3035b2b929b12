from flicker import watching

from neurohelm.decoding.paradigm import build_decoder
from neurohelm.runtime.clock import VirtualClock
from neurohelm.sessions.config import load_session
from neurohelm.sessions.former_presets import for_model
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.training import train


def test_a_model_of_the_arms_former_frequencies_keeps_them_and_its_commands():
    former, arm = load_session("arm-thesis"), load_session("arm")
    recording = watching(("6", "9", "14.4", "16") * 2, trial_s=3, uv=8)
    model = train(load_session({"decoder": former.tables["decoder"]}), [recording])
    kept = LiveSession(arm, VirtualClock(), model).session
    assert kept.tables == former.tables
    assert for_model(arm, None) is arm
    other = arm.changed("decoder", frequencies=[14, 15.5, 17, 19])
    assert for_model(other, model) is other


def test_the_arms_frequencies_draw_no_warning():
    stream = watching(["rest"]).stream
    assert build_decoder(load_session("arm").decoder, stream).notes == ()
    assert len(build_decoder(load_session("arm-thesis").decoder, stream).notes) == 2
