import asyncio
import time

import pytest

from neurohelm.runtime.clock import Clock, VirtualClock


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


def test_the_real_clock_is_fine_and_no_timer_is_early():
    clock = Clock()

    async def nap(seconds):
        began = clock.now()
        await clock.sleep(seconds)
        return clock.now() - began - seconds

    async def main():
        return await asyncio.gather(*(nap(ms / 1000) for ms in range(1, 40)))

    assert min(clock.run(main())) > -1e-4
    assert len({clock.now() for _ in range(10_000)}) > 100


def test_a_computer_that_is_awake_has_not_slept():
    clock = Clock()
    before = clock.slept()
    time.sleep(0.3)
    assert clock.slept() == pytest.approx(before, abs=0.15)
