"""Looking at one of several flickers: the steady-state visual evoked potential."""

from ..steady_state.paradigm import WAVEFORM, SteadySettings, SteadyState


class Ssvep(SteadyState[SteadySettings]):
    settings = SteadySettings
    thesis = ("hysteresis", *WAVEFORM)
    electrodes = (
        *("Oz", "O1", "O2", "Iz", "O9", "O10", "Pz"),
        *("POz", "PO3", "PO4", "PO5", "PO6", "PO7", "PO8", "PO9", "PO10"),
    )


PARADIGM = Ssvep()
