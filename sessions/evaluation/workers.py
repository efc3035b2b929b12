"""Runs independent jobs here, on this machine's cores, or on a Dask cluster."""

import importlib
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib

from ...decoding.trials import Progress, quietly
from ...runtime.errors import InputError
from ...runtime.plugins import require

CONNECT_S = 10

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    jobs: int = 1  # 0: one for each core
    scheduler: str | None = None
    progress: Progress = quietly

    def run(self, stage: str, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """The jobs' results, in their order."""
        results: list[T] = []
        self.progress(stage, 0.0)
        for result in self._on_cluster(jobs) if self.scheduler else self._on_cores(jobs):
            results.append(result)
            self.progress(stage, len(results) / len(jobs))
        return results

    def _on_cores(self, jobs: Sequence[Callable[[], T]]) -> Iterable[Any]:
        cores = joblib.cpu_count()
        parallel = joblib.Parallel(min(self.jobs or cores, cores, len(jobs)), return_as="generator")
        return parallel(joblib.delayed(job)() for job in jobs)

    def _on_cluster(self, jobs: Sequence[Callable[[], T]]) -> Iterator[T]:
        distributed = require("distributed", "dask")
        try:
            client = distributed.Client(self.scheduler, timeout=CONNECT_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {self.scheduler}: cannot connect ({error}). Give the address that "
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from error
        with client:
            try:
                client.wait_for_workers(1, timeout=CONNECT_S)
                client.run(lambda name: bool(importlib.import_module(name)), __name__)
            except (TimeoutError, ImportError) as error:
                raise InputError(
                    f"--scheduler {self.scheduler}: the cluster is not ready ({error}). It needs "
                    "at least one worker, and neurohelm installed on each."
                ) from error
            # Jobs hold recordings, which are too large to travel inside a task graph.
            sent = (client.scatter([job], hash=False)[0] for job in jobs)
            for future in [client.submit(operator.call, job, pure=False) for job in sent]:
                yield future.result()
