"""Recordings hold the names of message classes and of their fields. These never change."""

from dataclasses import MISSING, fields

import pytest

from neurohelm.protocols import journal, messages

STORED = {
    "Alarm": "source text",
    "Began": "stage t",
    "Cadence": "window_s step_s events",
    "ChannelQuality": "name state rms_uv used",
    "Condition": "source problem",
    "Cue": "label duration_s",
    "Decision": "t scores label intent evidence problem arrived",
    "Edge": "layout start end connection fault markers",
    "Fault": "reason",
    "Gap": "start samples reason",
    "GateStep": "at event latency_s",
    "Marker": "index label duration_s",
    "Notice": "level source text",
    "Operator": "action command value",
    "Pulse": "arrived problem",
    "Quality": "problem channels mains_hz",
    "RobotLink": "up reason",
    "Scene": "extent limits body position heading facts",
    "Telemetry": "values",
    "Threshold": "value t",
    "Tick": "",
    "Verdict": "kind at state reason command",
}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_message_keeps_its_name_and_fields_and_new_ones_have_defaults(name):
    kind = getattr(messages, name, None) or getattr(journal, name)
    required = {f.name for f in fields(kind) if f.default is f.default_factory is MISSING}
    assert kind.__name__ == name
    assert required <= set(STORED[name].split()) <= {f.name for f in fields(kind)}


def test_every_recorded_message_is_pinned():
    recorded = {*journal.STREAM_OF, *messages.GateEvent.__args__}
    assert {kind.__name__ for kind in recorded} <= set(STORED)
