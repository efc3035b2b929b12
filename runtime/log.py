"""Logging: readable on a terminal, JSON lines in a file that rotates."""

import logging
import logging.handlers
import queue
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

LOG_BYTES = 5_000_000
OLD_LOGS = 3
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


class _Handover(logging.handlers.QueueHandler):
    """Leaves the writing to a thread: a paused terminal or a slow disk must not stall the loop."""

    def __init__(self) -> None:
        self.lines: queue.Queue[Any] = queue.Queue()
        super().__init__(self.lines)

    def emit(self, record: logging.LogRecord) -> None:
        if self.lines.qsize() < _BACKLOG:
            self.lines.put_nowait(record)


class _QuietFile(logging.handlers.RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is the recorder's to report, once, not the log's at every line."""


@contextmanager
def logging_to(*, terminal: bool, file: Path | None) -> Iterator[None]:
    import structlog

    def rendered(handler: logging.Handler, renderer: Any) -> logging.Handler:
        handler.setFormatter(structlog.stdlib.ProcessorFormatter(processor=renderer))
        return handler

    outputs: list[logging.Handler] = []
    if terminal:
        renderer = structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty())
        outputs.append(rendered(logging.StreamHandler(sys.stderr), renderer))
        outputs[-1].setLevel(logging.INFO)  # tracebacks are for the file
    if file:
        rotating = _QuietFile(file, "a", LOG_BYTES, OLD_LOGS, encoding="utf-8", delay=True)
        outputs.append(rendered(rotating, structlog.processors.JSONRenderer()))
    handover, logger = _Handover(), logging.getLogger("neurohelm")
    writer = logging.handlers.QueueListener(handover.lines, *outputs, respect_handler_level=True)
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    logger.addHandler(handover)
    writer.start()
    try:
        yield
    finally:
        logger.removeHandler(handover)
        writer.stop()
        for output in outputs:
            output.close()
