"""Calls the user's webhook or command for a choice. It blocks, so it runs off the loop."""

import http.client
import json
import os
import subprocess
from urllib.parse import quote, urlsplit

from .settings import BoardAction


def perform(action: BoardAction, item: str, caption: str, timeout_s: float) -> str | None:
    """Why it failed, or None. The reason leaves out the address, which often holds a secret."""
    try:
        if action.command:
            return _run(action.command, item, caption, timeout_s)
        return _post(action.webhook or "", item, caption, timeout_s)
    except (TimeoutError, subprocess.TimeoutExpired):
        return f"it took over {timeout_s:g} s"
    except OSError as error:
        return error.strerror or str(error)
    except (http.client.HTTPException, ValueError) as error:
        return type(error).__name__


def _run(command: tuple[str, ...], item: str, caption: str, timeout_s: float) -> str | None:
    status = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "NEUROHELM_ITEM": item, "NEUROHELM_CAPTION": caption},
        timeout=timeout_s,
    ).returncode
    return f"it ended with status {status}" if status else None


def _post(webhook: str, item: str, caption: str, timeout_s: float) -> str | None:
    """To that address alone: no proxy, and no redirect."""
    url = urlsplit(webhook)
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    connection = kind(url.netloc, timeout=timeout_s)
    path = quote(url._replace(scheme="", netloc="", fragment="").geturl(), safe="%/:?&=@+,;!$'()*")
    body = json.dumps({"item": item, "caption": caption})
    try:
        connection.request("POST", path, body, {"Content-Type": "application/json"})
        status = connection.getresponse().status
    finally:
        connection.close()
    return None if 200 <= status < 300 else f"it answered with status {status}"
