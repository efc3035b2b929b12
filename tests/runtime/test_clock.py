import asyncio
import time

import pytest

from neurohelm.runtime.clock import VirtualClock


def test_a_day_passes_at_once_and_timeouts_follow():
    clock = VirtualClock()

    async def main():
        await clock.sleep(86_400)
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(2):
                await asyncio.Event().wait()

    clock.run(main())
    assert clock.now() == pytest.approx(86_402)


def test_time_stands_still_for_work_off_the_loop():
    clock = VirtualClock()

    async def main():
        async with asyncio.timeout(0.001):
            await clock.offload(time.sleep, 0.02)

    clock.run(main())
    assert clock.now() == 0


def test_a_paced_clock_never_runs_ahead_of_its_speed():
    began = time.monotonic()
    clock = VirtualClock(speed=50)
    clock.run(clock.sleep(5))
    assert clock.now() == pytest.approx(5)
    assert time.monotonic() - began >= 0.099
