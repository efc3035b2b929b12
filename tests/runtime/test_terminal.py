import os
import sys
from pathlib import Path

from neurohelm.runtime.terminal import has_terminal


def test_the_null_device_is_no_terminal(monkeypatch):
    with Path(os.devnull).open("r+") as nothing, monkeypatch.context() as patch:
        for name in ("stdin", "stdout", "stderr"):
            patch.setattr(sys, name, nothing)
        assert not has_terminal()
