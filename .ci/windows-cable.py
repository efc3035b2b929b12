"""Runs a command while two of Wine's COM ports are joined, as by a null-modem cable."""

import contextlib
import itertools
import os
import subprocess
import sys
import threading
import tty
from pathlib import Path


def carry(source: int, target: int) -> None:
    while True:
        os.write(target, os.read(source, 4096))


devices = Path(os.environ["WINEPREFIX"], "dosdevices")
free = (link for n in itertools.count(41) if not (link := devices / f"com{n}").is_symlink())
with contextlib.ExitStack() as cleanup:
    ends = {}
    for link in itertools.islice(free, 2):
        ends[link.name.upper()], port = os.openpty()
        tty.setraw(port)
        link.symlink_to(os.ttyname(port))
        cleanup.callback(link.unlink)
    for pair in itertools.permutations(ends.values()):
        threading.Thread(target=carry, args=pair, daemon=True).start()
    sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {"NEUROHELM_CABLE": ",".join(ends)}))
