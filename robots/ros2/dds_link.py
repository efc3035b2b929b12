"""A link to the ROS 2 graph through Cyclone DDS. Each piece is one packed RosSample."""

import asyncio
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Self
from weakref import WeakValueDictionary

from ...runtime.clock import Clock
from ...runtime.errors import InputError, LinkError
from ...runtime.link import Link
from ...runtime.plugins import require
from . import wire
from .settings import MOST_DOMAIN, Ros2Settings, RosTopics
from .wire import RosSample

POLL_S = 0.01
_PEERS_EVERY_S = 0.1
_FLUSH_NS = 300_000_000
_TWISTS = {wire.dds_type(kind): kind for kind in (wire.TWIST, wire.TWIST_STAMPED)}
# Fast DDS (vendor 1.15) describes types in its own way, so match it by name, as ROS does.
_COMMON = "<Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>"
_LOCALHOST = (
    '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
    "<AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery>'
)
_domains: "WeakValueDictionary[DdsNetwork, Any]" = WeakValueDictionary()  # one in a process


def _dds(module: str) -> Any:
    return require(f"cyclonedds.{module}", "ros2")


@dataclass(frozen=True)
class DdsNetwork:
    """Where to look for the base."""

    domain: int
    localhost: bool

    @classmethod
    def of(cls, settings: Ros2Settings, variables: Mapping[str, str] = os.environ) -> Self:
        """The keys, or else ROS's own variables. InputError also where the extra is missing."""
        require("cyclonedds", "ros2")
        domain = settings.domain
        if domain is None:
            text = variables.get("ROS_DOMAIN_ID", "").strip() or "0"
            if not (text.isdecimal() and len(text) < 9 and (domain := int(text)) <= MOST_DOMAIN):
                raise InputError(
                    f"ROS_DOMAIN_ID is {text!r:.20}. Set it to a number from 0 to {MOST_DOMAIN}."
                )
        if settings.discovery:
            return cls(domain, settings.discovery == "localhost")
        reach = variables.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "").strip().upper()
        only = variables.get("ROS_LOCALHOST_ONLY", "").strip() == "1"
        return cls(domain, only or reach not in ("", "SUBNET", "SYSTEM_DEFAULT"))

    def __str__(self) -> str:
        return f"domain {self.domain}" + " on this computer" * self.localhost

    def config(self) -> str:
        """Cyclone's. The user's own could name other hosts, so localhost leaves it out."""
        ours = f"<CycloneDDS><Domain>{_COMMON}{_LOCALHOST * self.localhost}</Domain></CycloneDDS>"
        theirs = "" if self.localhost else os.environ.get("CYCLONEDDS_URI", "")
        return f"{ours},{theirs}" if theirs else ours


@cache
def idl_type(kind: str) -> Any:
    """Cyclone's class for a message, from which it tells other nodes the type."""
    types = _dds("idl.types")
    simple = {"bool": bool, "string": str, "uint8": types.uint8}
    members: dict[str, Any] = {}
    for field in wire.fields_of(kind):
        if "/" in field.kind:
            member = idl_type(field.kind)
        else:
            member = simple.get(field.kind) or getattr(types, field.kind)
        if field.length is not None:
            member = types.array[member, field.length] if field.length else types.sequence[member]
        members[field.name] = member
    name = wire.dds_type(kind).replace("::", ".")
    idl = _dds("idl").make_idl_struct(name.rpartition(".")[2], name, members)
    # Samples carry their bytes untouched. A base class for this would change the announced type.
    idl.serialize, idl.deserialize = lambda sample, **_: sample.cdr, partial(_carrying, idl)
    return idl


def _carrying(idl: Any, cdr: bytes, **_: Any) -> Any:
    sample = idl.__new__(idl)
    sample.cdr = bytes(cdr)
    return sample


def _qos(*, reliable: bool, latched: bool = False, depth: int = 1) -> Any:
    qos = _dds("qos")
    policy = qos.Policy
    return qos.Qos(
        policy.Reliability.Reliable(0) if reliable else policy.Reliability.BestEffort,
        policy.Durability.TransientLocal if latched else policy.Durability.Volatile,
        policy.History.KeepLast(depth),
        policy.DataRepresentation(use_cdrv0_representation=True),
    )


class DdsLink(Link):
    """Polls its readers on the event loop. No call here waits for the network."""

    def __init__(self, node: "_Node", clock: Clock) -> None:
        super().__init__()
        self._node: _Node | None = node
        self._clock = clock
        self._failure: type[Exception] = _dds("core").DDSException
        self._polling = asyncio.create_task(self._poll())

    @classmethod
    async def open(cls, network: DdsNetwork, topics: RosTopics, clock: Clock) -> "DdsLink":
        try:
            return cls(await clock.offload(_Node, network, topics), clock)
        except (_dds("core").DDSException, UnicodeError) as error:
            cause = "is the network up, and CYCLONEDDS_URI valid?"
            raise LinkError(f"DDS did not start in {network} ({cause})") from error

    async def flush(self) -> None:
        """Give the last zeros time to be acknowledged."""
        if self._node:
            await self._clock.offload(self._node.flush)

    def _send(self, data: bytes) -> None:
        try:
            if self._node:
                self._node.publish(RosSample.unpack(data))
        except self._failure as error:
            self.lost(f"DDS could not publish ({error})")

    def _release(self) -> None:
        """Cyclone deletes what nothing refers to. That can wait for peers, so a thread does it."""
        self._polling.cancel()
        last, self._node = [self._node], None
        with suppress(RuntimeError):  # the loop is closing
            asyncio.get_running_loop().run_in_executor(None, last.clear)

    async def _poll(self) -> None:
        peers, peers_due = None, 0.0
        try:
            while self._node:
                samples = self._node.take()
                if (now := self._clock.now()) >= peers_due:
                    peers_due, before, peers = now + _PEERS_EVERY_S, peers, self._node.peers()
                    samples += [peers] * (peers != before)
                for sample in samples:
                    self.received(sample.pack())
                await self._clock.sleep(POLL_S)
        except self._failure as error:
            self.lost(f"DDS could not read ({error})")


class _Node:
    """One participant, with its readers and writers."""

    def __init__(self, network: DdsNetwork, topics: RosTopics) -> None:
        domain, builtin = _dds("domain"), _dds("builtin")
        self._domain = _domains.get(network) or domain.Domain(network.domain, network.config())
        _domains[network] = self._domain
        self._participant = participant = domain.DomainParticipant(network.domain)
        self._guid, self._cmd_vel = participant.guid, topics.cmd_vel
        self._writers: dict[tuple[str, str], Any] = {}
        self._ends: dict[bool, dict[Any, Any]] = {True: {}, False: {}}  # subscribers, publishers
        self._discovery = {
            True: builtin.BuiltinDataReader(participant, builtin.BuiltinTopicDcpsSubscription),
            False: builtin.BuiltinDataReader(participant, builtin.BuiltinTopicDcpsPublication),
        }
        # A best-effort reader matches every publisher. A stop must also not be lost, or missed
        # because it was published before we came, and each of those takes a reader of its own.
        sensor, stops = _qos(reliable=False), ((False, False), (True, False), (True, True))
        latched = _qos(reliable=True, latched=True, depth=100)
        wanted = [
            *((topics.stop, wire.BOOL, _qos(reliable=r, latched=d, depth=100)) for r, d in stops),
            *((topic, wire.TRANSFORMS, latched) for topic in topics.transforms),
            (topics.odom, wire.ODOMETRY, sensor),
            (topics.scan, wire.LASER_SCAN, sensor),
            (topics.battery, wire.BATTERY_STATE, sensor),
        ]
        self._readers = [
            (topic, kind, _dds("sub").DataReader(participant, self._topic(topic, kind), qos))
            for topic, kind, qos in wanted
            if topic
        ]
        # Building a type is slow, so it is done here, off the loop.
        self._outgoing = [self._topic(topics.cmd_vel, kind) for kind in _TWISTS.values()]
        self._outgoing.append(self._topic(f"{topics.status}/state", wire.STRING))

    def __del__(self) -> None:
        """In order, because the domain would take the rest with it."""
        for name in reversed([*vars(self)]):
            delattr(self, name)

    def publish(self, sample: RosSample) -> None:
        if not (writer := self._writers.get(key := (sample.topic, sample.kind))):
            qos = _qos(reliable=True, latched=sample.kind == wire.STRING)
            writer = _dds("pub").DataWriter(self._participant, self._topic(*key), qos)
            self._writers[key] = writer
        writer.write(idl_type(sample.kind).deserialize(sample.cdr))

    def take(self) -> list[RosSample]:
        return [
            RosSample(topic, kind, taken.cdr)
            for topic, kind, reader in self._readers
            for taken in reader.take(100 if kind in (wire.BOOL, wire.TRANSFORMS) else 1)
            if taken.sample_info.valid_data
        ]

    def peers(self) -> RosSample:
        name = wire.dds_topic(self._cmd_vel)
        subscribers, publishers = (self._discovered(reads, name) for reads in (True, False))
        types = {end.type_name for end in subscribers if end.topic_name == name}
        elsewhere = {end.topic_name.removeprefix("rt") for end in subscribers}
        peers = {
            "subscribed_types": sorted(_TWISTS.get(kind) or _printable(kind) for kind in types),
            "matched": sum(len(writer.get_matched_subscriptions()) for writer in self._commands()),
            "other_publishers": sum(end.topic_name == name for end in publishers),
            "other_topics": [*map(_printable, sorted(elsewhere - {self._cmd_vel})[:3])],
        }
        return RosSample.of(self._cmd_vel, wire.PEERS, peers)

    def flush(self) -> None:
        for writer in self._commands():
            with suppress(_dds("core").DDSException):
                writer.wait_for_acks(_FLUSH_NS)

    def _commands(self) -> Iterator[Any]:
        return (writer for (topic, _), writer in [*self._writers.items()] if topic == self._cmd_vel)

    def _topic(self, topic: str, kind: str) -> Any:
        return _dds("topic").Topic(self._participant, wire.dds_topic(topic), idl_type(kind))

    def _discovered(self, subscribers: bool, name: str) -> list[Any]:
        """Other nodes' ends that are on this topic, or take a twist."""
        ends, alive = self._ends[subscribers], _dds("core").InstanceState.Alive
        for end in self._discovery[subscribers].take(100):
            if end.sample_info.instance_state != alive:
                ends.pop(end.key, None)
            elif end.participant_key != self._guid and (
                end.topic_name == name or end.type_name in _TWISTS
            ):
                ends[end.key] = end
        return [*ends.values()]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text[:80])
