"""A session seen from outside: a process, bytes into a pty, and lines out of a socket."""

import json
import math
import os
import random
import socket
import subprocess
import sys
import threading
import time

from neurohelm.app.client import ask
from neurohelm.protocols.run_folder import read_address, run_folder


def wait_for(condition, within=60.0):
    deadline = time.monotonic() + within
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


class Program:
    def __init__(self, *words):
        command = [sys.executable, "-m", "neurohelm.app", *map(str, words)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    @property
    def address(self):
        return wait_for(lambda: read_address(run_folder()))

    def ask(self, op, **arguments):
        return ask(self.address, op, **arguments)

    def summary(self):
        output, _ = self.process.communicate(timeout=60)
        assert self.process.returncode == 0
        return json.loads(output)


class LineRobot:
    """A robot that only listens."""

    def __init__(self):
        self.lines = []
        self.server = socket.create_server(("127.0.0.1", 0))
        self.uri = f"rover://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self):
        with self.server, self.server.accept()[0] as connection:
            for line in connection.makefile("rb"):
                self.lines.append(json.loads(line))

    @property
    def last(self):
        return self.lines[-1]["command"] if self.lines else None


class PtyCyton:
    """A Cyton on a pty whose wearer looks at 21 Hz. It shares no code with the driver."""

    def __init__(self):
        import tty

        self.fd, self.far = os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self.fd, False)
        self.uri = f"cyton:{os.ttyname(self.far)}"
        self.mode = "good"  # or "silent", "flat", "off"
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def close(self):
        self.mode = "off"
        self.thread.join()
        os.close(self.fd)
        os.close(self.far)

    def serve(self):
        began, sent = None, 0
        while self.mode != "off":
            time.sleep(0.004)
            try:
                for order in os.read(self.fd, 64):
                    if order == ord("v"):
                        os.write(self.fd, b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
                    if order in b"bsv":
                        began, sent = time.monotonic() if order == ord("b") else None, 0
            except BlockingIOError:
                pass
            while began and sent < (time.monotonic() - began) * 250:
                try:
                    if self.mode != "silent":
                        os.write(self.fd, self.packet(sent))
                except BlockingIOError:
                    pass  # the port is full, so the packet is lost
                sent += 1

    def packet(self, number):
        wave = 10 * math.sin(2 * math.pi * 21 * number / 250)
        values = [5 if self.mode == "flat" else wave + random.gauss(0, 4) for _ in range(8)]
        counts = b"".join(round(v / 0.02235174).to_bytes(3, "big", signed=True) for v in values)
        return bytes([0xA0, number % 256]) + counts + bytes(6) + b"\xc0"
