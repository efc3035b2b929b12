"""Chooses and builds a session's decoder, and ties its labels to the robot's commands."""

from dataclasses import dataclass, field
from functools import cached_property

from ..actors.gate.plans import CommandPlan
from ..decoding.decoder import Decoder, Unfit
from ..decoding.model import Model
from ..decoding.paradigm import (
    check_commands,
    get_paradigm,
    monitor_decoder,
    settings_of,
)
from ..protocols.messages import StreamInfo
from ..robots.envelope import Envelope
from ..runtime.errors import InputError
from .config import Session
from .own_classifier import decoder_for

_FIRST_COMMANDS = ("left", "right", "forward", "backward")


@dataclass
class Decoders:
    session: Session
    model: Model | None
    decoding: bool = True  # False judges the signal only
    _had_one: bool = field(default=False, init=False)

    def for_stream(self, stream: StreamInfo) -> Decoder:
        """An unfit first stream is bad input. A later one may pass, so it only holds the gate."""
        try:
            decoder = self._build(stream)
        except InputError as error:
            if not self._had_one:
                raise
            return Unfit(f"the headset's layout has changed: {str(error).rstrip('.')}")
        self._had_one = True
        return decoder

    def _build(self, stream: StreamInfo) -> Decoder:
        session = self.session
        if not self.decoding:
            return monitor_decoder(session.decoder, stream, session.device.mains)
        decoder = decoder_for(session.decoder, stream, self.model, session.device.mains)
        check_commands(decoder.labels, list(session.commands))
        return decoder

    @cached_property
    def active_labels(self) -> tuple[str, ...]:
        """The labels that mean something other than "do nothing", known before any signal."""
        settings = self.session.decoder
        if self.model:
            settings = settings_of(self.model, settings)
        paradigm = get_paradigm(settings.paradigm)
        cued = paradigm.cues(settings, list(self.session.commands)).labels
        labels = self.model.labels if self.model and paradigm.learns_labels else cued
        return tuple(label for label in labels if label not in settings.idle)

    def plans(self, envelope: Envelope, real_robot: bool) -> dict[str, CommandPlan]:
        """[commands], checked. Without it, a label that names a command gives that command.

        Only an emulated robot gets a mapping that nobody chose.
        """
        session, offered = self.session, set(envelope.commands) - envelope.operator_only
        for label, plan in session.commands.items():
            if label in session.decoder.idle:
                raise InputError(f"commands.{label}: an idle label gives no command. Remove it.")
            plan.check(label, session.robot.uri, offered)
        if session.commands or not self.decoding:
            return session.commands
        chosen = {label: label for label in self.active_labels if label.lower() in offered}
        if not chosen and not real_robot:
            motions = [command for command in _FIRST_COMMANDS if command in offered]
            chosen = dict(zip(self.active_labels, motions, strict=False))
        return {label: CommandPlan.parse(label, command) for label, command in chosen.items()}
