"""Runs independent jobs here, on this machine's cores, or on a Dask cluster."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
        results: list[Any] = []
        self.progress(stage, 0.0)
        with self._backend():
            parallel = joblib.Parallel(return_as="generator", batch_size=1)  # pyright: ignore[reportArgumentType]
            for result in parallel(joblib.delayed(job)() for job in jobs):
                results.append(result)
                self.progress(stage, len(results) / len(jobs))
        return results

    @contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler is None:
            with joblib.parallel_config(n_jobs=min(self.jobs, joblib.cpu_count()) or -1):  # pyright: ignore[reportArgumentType]
                yield
            return
        with self._connect() as client:
            try:
                client.wait_for_workers(1, timeout=CONNECT_S)
                client.run(lambda name: bool(importlib.import_module(name)), __name__)
            except (TimeoutError, ImportError) as error:
                raise InputError(
                    f"--scheduler {self.scheduler}: the cluster is not ready ({error}). It needs "
                    "at least one worker, and neurohelm installed on each."
                ) from error
            with joblib.parallel_config("dask", n_jobs=-1, client=client):  # pyright: ignore[reportArgumentType]
                yield

    def _connect(self) -> Any:
        distributed = require("distributed", "dask")
        try:
            return distributed.Client(self.scheduler, timeout=CONNECT_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {self.scheduler}: cannot connect ({error}). Give the address that "
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from error
