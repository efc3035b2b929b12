import asyncio

import pytest

from neurohelm.runtime.clock import VirtualClock
from neurohelm.runtime.mailbox import Mailbox


@pytest.mark.parametrize(("drop", "kept"), [("oldest", [3, 4]), ("newest", [1, 2])])
def test_a_full_mailbox_follows_its_policy_and_counts(drop, kept):
    mailbox = Mailbox(2, drop=drop)
    for number in (1, 2, 3, 4):
        mailbox.send(number)
    assert (mailbox.drain(), mailbox.dropped) == (kept, 2)


def test_urgent_messages_overtake_in_order_and_survive_a_flood():
    mailbox = Mailbox(4, drop="oldest")
    mailbox.send_priority("arm")
    mailbox.send_priority("stop")
    for number in range(1, 100):
        mailbox.send(number)
    assert [mailbox.poll() for _ in range(3)] == ["arm", "stop", 96]


def test_a_backlog_does_not_starve_other_tasks():
    mailbox, order = Mailbox(9, drop="oldest"), []

    async def busy():
        for _ in range(5):
            order.append(await mailbox.receive())

    async def other():
        order.append("other")

    async def main():
        for number in range(1, 6):
            mailbox.send(number)
        await asyncio.gather(busy(), other())

    VirtualClock().run(main())
    assert order.index("other") <= 1
