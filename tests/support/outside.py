"""A session seen from outside: a process, bytes into a serial port, and lines out of a socket."""

import contextlib
import ctypes
import json
import math
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time

from cable import WINDOWS, FarEnd

from neurohelm.app.client import ask
from neurohelm.protocols.run_folder import read_address, run_folder


def wait_for(condition, within=60.0):
    deadline = time.monotonic() + within
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found


# What ends a program, by the reason that its summary then gives.
CONSOLE_EVENTS = {"SIGINT": 0, "SIGBREAK": 1, "the console was closed": 2}
ENDINGS = list(CONSOLE_EVENTS) if WINDOWS else ["SIGINT", "SIGTERM", "SIGHUP"]


@contextlib.contextmanager
def _handle_of(pid):
    kernel = ctypes.WinDLL("kernel32")
    handle = ctypes.c_void_p(kernel.OpenProcess(0x1FFFFF, False, pid))
    assert handle
    try:
        yield handle
    finally:
        kernel.CloseHandle(handle)


def _send_console_event(pid, event):
    """As Windows does: a new thread runs the handlers, and after a close the process is ended."""
    kernel = ctypes.WinDLL("kernel32")
    with _handle_of(pid) as process:
        routine, argument = ctypes.WinDLL("kernelbase").CtrlRoutine, ctypes.c_void_p(event)
        thread = kernel.CreateRemoteThread(process, None, None, routine, argument, 0, None)
        assert thread
        kernel.WaitForSingleObject(thread, 5000)
        kernel.CloseHandle(thread)
        if event == CONSOLE_EVENTS["the console was closed"]:
            kernel.TerminateProcess(process, 1)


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

    def end_by(self, ending):
        if WINDOWS:
            _send_console_event(self.address.pid, CONSOLE_EVENTS[ending])
        else:
            self.process.send_signal(getattr(signal, ending))

    @contextlib.contextmanager
    def paused(self):
        if WINDOWS:
            with _handle_of(self.address.pid) as process:
                assert ctypes.WinDLL("ntdll").NtSuspendProcess(process) == 0
                yield
                ctypes.WinDLL("ntdll").NtResumeProcess(process)
        else:
            self.process.send_signal(signal.SIGSTOP)
            os.waitpid(self.process.pid, os.WUNTRACED)
            yield
            self.process.send_signal(signal.SIGCONT)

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


class SerialCyton:
    """A Cyton on a serial port whose wearer looks at 21 Hz. It shares no code with the driver."""

    def __init__(self):
        self.end = FarEnd()
        self.uri = f"cyton:{self.end.port}"
        self.mode = "good"  # or "silent", "flat", "off"
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()

    def close(self):
        self.mode = "off"
        self.thread.join()
        self.end.close()

    def serve(self):
        began, sent = None, 0
        while self.mode != "off":
            time.sleep(0.016 if WINDOWS else 0.004)  # each call is dear under Wine
            for order in self.end.read():
                if order == ord("v"):
                    self.end.write(b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n$$$")
                if order in b"bsv":
                    began, sent = time.perf_counter() if order == ord("b") else None, 0
            if began:
                due = range(sent, math.ceil((time.perf_counter() - began) * 250))
                sent += len(due)
                if self.mode != "silent":
                    self.end.write(b"".join(map(self.packet, due)))

    def packet(self, number):
        wave = 10 * math.sin(2 * math.pi * 21 * number / 250)
        values = [5 if self.mode == "flat" else wave + random.gauss(0, 4) for _ in range(8)]
        counts = b"".join(round(v / 0.02235174).to_bytes(3, "big", signed=True) for v in values)
        return bytes([0xA0, number % 256]) + counts + bytes(6) + b"\xc0"
