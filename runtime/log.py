"""Logging: readable on a terminal, JSON lines in a file that rotates.

Each output has a thread of its own, so a blocked terminal or a slow disk stalls nothing, not
even the program's exit.
"""

import contextlib
import io
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

LOG_BYTES = 5_000_000
OLD_LOGS = 3
LAST_LINES_S = 2.0  # how long the exit waits for an output
_BACKLOG = 1000

logging.getLogger("neurohelm").addHandler(logging.NullHandler())


def get_logger(name: str) -> Any:
    import structlog

    return structlog.wrap_logger(
        logging.getLogger(f"neurohelm.{name}"),
        processors=[
            structlog.stdlib.filter_by_level,
            structlog.stdlib.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
        ],
        source=name,
    )


class _Output(logging.Handler):
    """Renders and writes in a thread. Lines that cannot be written, or wait too many, are lost."""

    def __init__(self, write: Callable[[str], object], renderer: Any, level: int) -> None:
        import structlog

        super().__init__(level)
        self.setFormatter(structlog.stdlib.ProcessorFormatter(processor=renderer))
        self._write = write
        self._records = queue.SimpleQueue[logging.LogRecord | None]()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._records.qsize() < _BACKLOG:
            self._records.put(record)

    def finish(self) -> bool:
        """False where it is blocked."""
        self._records.put(None)
        self._thread.join(LAST_LINES_S)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while record := self._records.get():
            with contextlib.suppress(OSError, ValueError):  # the recorder reports a full disk
                self._write(self.format(record) + "\n")


def _append(path: Path, line: str) -> None:
    """Only its user can read the file, since the log names the page's address."""
    data = line.encode()
    if path.is_file() and path.stat().st_size + len(data) > LOG_BYTES:
        with contextlib.suppress(PermissionError):  # Windows moves no file that a viewer has open
            _rotate(path)
    with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)


def _rotate(path: Path) -> None:
    names = [path.with_name(f"{path.name}.{n}") for n in range(OLD_LOGS + 1)]
    path.replace(names[0])  # first, so that a refusal costs no old log
    for newer, older in reversed(list(pairwise(names))):
        if newer.exists():
            newer.replace(older)


def _write_to_stderr(line: str) -> None:
    """Past the buffer: a thread that blocked with its lock would keep Python from exiting."""
    if raw := getattr(getattr(sys.stderr, "buffer", None), "raw", None):
        raw.write(line.encode(sys.stderr.encoding, "backslashreplace"))
    else:
        sys.stderr.write(line)


@contextmanager
def logging_to(*, terminal: bool, file: Path | None) -> Iterator[None]:
    import structlog

    to_terminal = to_file = None
    if terminal and sys.stderr:
        colours = sys.stderr.isatty() and sys.platform != "win32"
        renderer = structlog.dev.ConsoleRenderer(colors=colours)
        to_terminal = _Output(_write_to_stderr, renderer, logging.INFO)  # no tracebacks
    if file:
        renderer = structlog.processors.JSONRenderer()
        to_file = _Output(lambda line: _append(file, line), renderer, logging.DEBUG)
    logger, outputs = logging.getLogger("neurohelm"), [*filter(None, (to_file, to_terminal))]
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    for output in outputs:
        logger.addHandler(output)
    try:
        yield
    finally:
        for output in outputs:
            logger.removeHandler(output)
            if not output.finish() and output is to_terminal:
                # Nobody reads it, and any later word would block the exit.
                sys.stderr = io.StringIO()
