"""S1 to S8 on the real program in real time. The deadlines are tested on virtual time, and
measured in benchmarks/halt.py, so a busy machine cannot fail these."""

import json
import os
import socket
import time

import pytest
import pyxdf
from cable import WINDOWS, WINE, needs_serial
from outside import ENDINGS, LineRobot, Program, SerialCyton, wait_for

from neurohelm.app import client
from neurohelm.sessions import InputError

pytestmark = needs_serial


class Lab:
    def __init__(self, headset, robot, program):
        self.headset, self.robot, self.program = headset, robot, program

    def drive(self):
        def moves():
            self.program.ask("arm")
            return self.robot.last == "forward"

        wait_for(moves)

    def halted_because(self, words):
        wait_for(
            lambda: self.robot.last == "halt" and words in self.program.ask("status")["reason"]
        )

    def stays_still(self, seconds=0.6):
        count = len(self.robot.lines)
        time.sleep(seconds)
        return all(line == {"command": "halt"} for line in self.robot.lines[count:])


@pytest.fixture
def lab():
    headset, robot = SerialCyton(), LineRobot()
    options = ["--device", headset.uri, "--robot", robot.uri, "--record", "r.xdf", "--json"]
    slow = ["--set", "robot.speed=0.1", "--set", "decoder.window=1"]
    with Program("run", "ssvep", "--headless", *options, *slow) as program:
        yield Lab(headset, robot, program)
    headset.close()


def test_arming_leases_the_stop_and_the_record(lab, neurohelm):
    wait_for(lambda: lab.program.ask("status")["wanted"] == "forward")
    assert lab.robot.lines == [{"command": "halt"}]  # S1

    lab.drive()
    assert 0 < lab.robot.lines[-1].get("lease_ms", 300) <= 300  # S2

    assert "STOPPED" in neurohelm("ctl", "stop").stdout  # S5
    lab.halted_because("emergency stop")
    neurohelm("ctl", "arm", status=1)
    neurohelm("ctl", "reset")
    assert lab.stays_still()
    assert json.loads(neurohelm("ctl", "status", "--json").stdout)["state"] == "DISARMED"

    neurohelm("ctl", "quit")
    summary = lab.program.summary()
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf("r.xdf")[0]}  # S8
    verdicts = [json.loads(row[0]) for row in streams["verdicts"]["time_series"]]
    assert sum(v["kind"] == "permit" for v in verdicts) == summary["permits"] > 0
    assert {"emergency stop", "the stop is latched"} <= {v["reason"] for v in verdicts}


def test_a_paused_session_gets_the_stop_but_no_order_to_reset(lab, monkeypatch):
    lab.drive()
    monkeypatch.setattr(client, "TIMEOUT_S", 0.2)
    with lab.program.paused():
        for order in ("stop", "reset"):
            with pytest.raises(InputError, match="does not answer"):
                client.give_order(order)
    monkeypatch.setattr(client, "TIMEOUT_S", 5)
    lab.halted_because("emergency stop")
    assert lab.stays_still()
    assert lab.program.ask("status")["state"] == "STOPPED"


def test_a_flat_or_silent_signal_halts(lab):
    lab.drive()
    lab.headset.mode = "flat"  # S3
    lab.halted_because("flat")
    lab.headset.mode = "good"
    lab.drive()
    lab.headset.mode = "silent"  # S4
    wait_for(lambda: lab.program.ask("status")["state"] == "DISARMED")
    assert lab.robot.last == "halt"


def test_samples_from_a_pause_move_nothing(lab):
    lab.drive()
    with lab.program.paused():
        time.sleep(1.0)
        count = len(lab.robot.lines)
    wait_for(lambda: len(lab.robot.lines) > count)
    assert lab.robot.lines[count] == {"command": "halt"}
    assert lab.stays_still(0.5)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_signal_halts_and_ends_in_order(lab, ending):
    lab.drive()
    lab.program.end_by(ending)
    if ending.startswith("SIG"):  # a closed console leaves no time, and no place, for a summary
        assert lab.program.summary()["ended"] == ending
    verdicts = next(s for s in pyxdf.load_xdf("r.xdf")[0] if s["info"]["name"] == ["verdicts"])
    assert any(ending in row[0] for row in verdicts["time_series"])
    wait_for(lambda: lab.robot.last == "halt")


def test_a_lost_or_frozen_dashboard_disarms(lab):
    def dashboard():
        address = lab.program.address
        connection = socket.create_connection(("127.0.0.1", address.port))
        connection.sendall(json.dumps({"token": address.token, "op": "snapshot"}).encode() + b"\n")
        assert json.loads(connection.makefile("rb").readline())["ok"]
        return connection

    lab.drive()
    dashboard().close()
    lab.halted_because("the dashboard was lost")
    lab.drive()
    with dashboard():
        lab.halted_because("the dashboard stopped responding")


def test_a_kill_leaves_a_recording_and_frees_the_run_folder(lab, neurohelm):
    lab.drive()
    seconds = lab.program.ask("status")["seconds"]
    lab.program.process.kill()
    lab.program.process.wait()
    eeg = next(s for s in pyxdf.load_xdf("r.xdf")[0] if s["info"]["type"] == ["EEG"])
    assert eeg["time_stamps"][-1] > seconds - 1
    assert "No session is running" in neurohelm("ctl", "stop", status=2).stderr
    neurohelm("demo", "--headless", "--speed", "max", "--seconds", "1")


def test_only_its_user_gives_orders_and_a_second_session_is_refused(lab, neurohelm, tmp_path):
    address = lab.program.address
    assert WINDOWS or (tmp_path / "run/session.json").stat().st_mode & 0o777 == 0o600
    for line in (b'{"op": "stop"}', b'{"token": "guess", "op": "stop"}', b"[", b'{"token": 5}'):
        with socket.create_connection(("127.0.0.1", address.port)) as connection:
            connection.sendall(line + b"\n")
            assert json.loads(connection.makefile("rb").read())["ok"] is False
    assert lab.program.ask("status")["state"] == "DISARMED"
    assert "already running" in neurohelm("demo", "--headless", status=2).stderr


@pytest.mark.skipif(WINE, reason="Wine lets two programs open one COM port")
def test_a_port_in_use_is_refused(lab, neurohelm, tmp_path):
    wait_for(lambda: lab.program.ask("status")["seconds"])
    os.environ["NEUROHELM_RUN_DIR"] = str(tmp_path / "another")
    busy = neurohelm("run", "ssvep", "--headless", "--device", lab.headset.uri, status=2)
    assert lab.headset.uri.removeprefix("cyton:") in busy.stderr.splitlines()[-1]
