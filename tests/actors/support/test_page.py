"""The page's server, with a plain client in place of a browser."""

import http.client
import json
import random
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import ifaddr
import pytest
from browser import Served, until
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from neurohelm.app.page import attach_page
from neurohelm.app.page.qr import qr_lines
from neurohelm.protocols.messages import Alarm, Mark, Notice
from neurohelm.runtime.clock import Clock, VirtualClock
from neurohelm.runtime.errors import InputError
from neurohelm.sessions.config import load_session
from neurohelm.sessions.live import LiveSession
from neurohelm.sessions.page import need, network_address


@pytest.fixture(scope="module")
def idle():
    with Served("ssvep", arm=False) as served:
        yield served


def get(served, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(served.url).netloc, timeout=60)
    connection.request("GET", path.format(urlsplit(served.url).path), headers=headers)
    response = connection.getresponse()
    connection.close()
    return response


def open_page(served, url=None, **options):
    url = urlsplit(url or served.url)
    options = {"origin": f"http://{url.netloc}", **options}
    return connect(f"ws://{url.netloc}{url.path}socket", proxy=None, max_queue=None, **options)


def say(page, op, **values):
    page.send(json.dumps({"op": op, **values}))


def next_of(page, op):
    while (message := json.loads(page.recv(60)))["op"] != op:
        pass
    return message


def beat(page, status="showing"):
    say(page, "beat", sent=0, status=status)
    return next_of(page, "time")["now"]


def built(preset, *overrides, device=None, clock=None):
    session = load_session(preset, overrides, device)
    return LiveSession(session, clock or Clock(), decoding=False)


def test_files_come_with_a_policy_that_keeps_the_page_at_home(idle):
    response = get(idle, "{}")
    assert (response.status, response.headers["Content-Type"]) == (200, "text/html")
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 403),
        ("/mistyped/main.js", {}, 403),
        ("{}", {"Host": "elsewhere.invalid"}, 403),
        ("{}", {"Origin": "http://elsewhere.invalid"}, 403),
        ("{}../__init__.py", {}, 404),
    ],
)
def test_other_requests_are_refused(idle, path, headers, status):
    assert get(idle, path, **headers).status == status


@pytest.mark.parametrize("origin", [None, "null", "http://127.0.0.1"])
def test_the_socket_takes_only_the_pages_origin(idle, origin):
    with pytest.raises(InvalidStatus, match="403"):
        open_page(idle, origin=origin)


def test_the_page_can_stop_but_never_arm_or_reset():
    with Served("ssvep", arm=False) as served, open_page(served) as page:
        marks = served.collect(Mark)
        served.until_gate("DISARMED", "ready to arm")
        for op in ("arm", "arm-when-ready", "drive", "quit", "cancel", "shown", "beat", [], None):
            say(page, op, command="forward", number=1, at=1, sent="now")
        for nonsense in ("", "[]", "[" * 4000, "9" * 4000, b"\xff"):
            page.send(nonsense)
        say(page, "beat", sent=0, status="showing", refresh=float("nan"), warnings=[])
        next_of(page, "time")
        beat(page)
        assert served.live.monitor.gate.state == "DISARMED"
        say(page, "stop")
        served.until_gate("STOPPED")
        say(page, "reset")
        beat(page)
        assert (served.live.monitor.gate.state, marks) == ("STOPPED", [])
        assert not served.live.workers()["page"].restarts


def test_a_needed_page_holds_the_gate_until_it_shows_and_whenever_it_does_not():
    with Served("ssvep", "page.needed=always") as served:

        def show_until_armed():
            until(lambda: beat(page) and served.live.monitor.gate.state == "ARMED")

        served.until_gate("DISARMED", "page is not open")
        with open_page(served) as page:
            served.until_gate("DISARMED", "waits at its warning")
            show_until_armed()
            served.until_gate("HOLD", "stopped drawing")
            beat(page, "hidden")
            served.until_gate("HOLD", "hidden")
            show_until_armed()
        served.until_gate("HOLD", "page is not open")


def test_a_page_that_was_never_opened_holds_nothing():
    with Served("ssvep", "page.needed=once-opened") as served:
        served.until_gate("ARMED")
        with open_page(served):
            served.until_gate("HOLD", "waits at its warning")


def urls_of(served):
    return served.live.context.requests["pages"]({})["urls"]


def test_carers_watch_beside_the_wearer_and_can_only_stop(monkeypatch):
    monkeypatch.setattr("neurohelm.actors.support.page.FROZEN_S", 600)
    with Served("ssvep", "page.needed=always") as served:
        url = urls_of(served)["carer"]
        assert url != served.url
        with open_page(served, url) as first, open_page(served, url) as second:
            setup = next_of(first, "setup")
            assert (setup["role"], setup["targets"]) == ("carer", [])
            assert served.url.split("/")[-2] not in json.dumps(setup)
            beat(first)
            served.until_gate("DISARMED", "page is not open")
            with open_page(served) as wearer:
                beat(wearer)
                while next_of(second, "gate")["state"] != "ARMED":
                    pass
                beat(second, "hidden")
                say(second, "stop")
                served.until_gate("STOPPED")
                for op in ("reset", "arm", "pages"):
                    say(first, op)
                beat(first)
                assert served.live.monitor.gate.state == "STOPPED"


def test_each_role_may_make_only_its_own_requests():
    served, asked = Served("selector", decoding=False, arm=False), []
    for op in ("acknowledge", "cancel"):
        served.live.context.requests[op] = lambda _, op=op: asked.append(op)
    with served, open_page(served, urls_of(served)["carer"]) as page:
        say(page, "cancel")
        say(page, "acknowledge")
        beat(page)
    assert asked == ["acknowledge"]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS has one loopback address")
def test_another_address_is_served_only_on_request(idle, capsys):
    assert all(url.startswith("http://127.0.0.1:") for url in urls_of(idle).values())
    with Served("ssvep", "page.network='127.0.0.2'", arm=False) as served:
        for role, url in urls_of(served).items():
            assert url.startswith("http://127.0.0.2:")
            with open_page(served, url) as page:
                assert next_of(page, "setup")["role"] == role
        assert get(served, "{}").status == 200
        printed = until(lambda: capsys.readouterr().err)
        assert url in printed
        assert "\n".join(qr_lines(url)) in printed


@pytest.mark.parametrize(
    ("adapters", "outcome"),
    [
        ({"lo": "127.0.0.1", "docker0": "172.17.0.1", "wlan0": "192.168.1.20"}, "192.168.1.20"),
        ({"lo": "127.0.0.1", "eth0": "203.0.113.5"}, "on no private network"),
        ({"eth0": "10.0.0.2", "wlan0": "192.168.1.20"}, '"10.0.0.2" (eth0), "192.168.1.20"'),
    ],
)
def test_the_network_is_found_or_asked_for(monkeypatch, adapters, outcome):
    found = [ifaddr.Adapter(name, name, [ifaddr.IP(ip, 24, name)]) for name, ip in adapters.items()]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: found)
    try:
        answer = network_address(True)
    except InputError as error:
        answer = str(error)
    assert outcome in answer


def test_no_token_reaches_the_recording():
    with Served("ssvep", "output.record=true") as served:
        served.until_gate("ARMED")
        tokens = [url.split("/")[-2] for url in urls_of(served).values()]
    (recording,) = Path("recordings").iterdir()
    assert b"the stimulus page is at" in recording.read_bytes()
    assert not any(token.encode() in recording.read_bytes() for token in tokens)


def test_random_messages_and_requests_crash_nothing(rounds=300):
    choose = random.Random(0).choice
    values = [
        None,
        True,
        -1,
        1,
        60,
        10**400,
        1e308,
        -1e308,
        float("nan"),
        float("inf"),
        "",
        "\ud800",
    ]
    values += ["showing", "\x1b[2J[b]", [], {}, [[1]], "x" * 500]
    ops = ["beat", "beat", "shown", "acknowledge", "cancel", "pages", *values]
    with Served("selector", decoding=False, arm=False) as served:
        alarms, address = served.collect(Alarm), urlsplit(served.url)
        for url in urls_of(served).values():
            with open_page(served, url) as page:
                for _ in range(rounds):
                    keys = ("sent", "status", "refresh", "warnings", "number", "at")
                    say(page, choose(ops), **{key: choose(values) for key in keys})
                say(page, "beat", sent=7, status="showing")
                while next_of(page, "time")["sent"] != 7:
                    pass
        whole = f"GET {address.path}main.js HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode()
        for _ in range(rounds // 3):
            at, junk = (
                choose(range(len(whole))),
                choose([b"\0", b"\xff", b"\r\n", b"%", b"/" * 9000]),
            )
            with socket.create_connection((address.hostname, address.port)) as connection:
                connection.sendall(whole[:at] + junk + choose([b"", whole[at:]]))
        assert get(served, "{}").status == 200
        assert not any(worker.restarts for worker in served.live.workers().values())
    assert alarms
    assert all((alarm.text or "").isprintable() for alarm in alarms)


def test_a_second_page_takes_over(idle):
    with open_page(idle) as first:
        beat(first)
        with open_page(idle) as second:
            with pytest.raises(ConnectionClosed, match="4000"):
                next_of(first, "nothing")
            assert beat(second)


def test_a_flash_is_marked_once_and_within_the_time_that_it_could_have_been_shown(monkeypatch):
    monkeypatch.setattr("neurohelm.actors.support.page.FROZEN_S", 600)
    with Served("selector", "robot.pace=0.4", decoding=False) as served, open_page(served) as page:
        marks, before = served.collect(Mark), beat(page)
        served.call(served.live.context.cue, "tv", 2)
        number = next_of(page, "flash")["number"]
        assert not marks
        for at in (float("nan"), -1, 1e12):
            say(page, "shown", number=number, at=at)
        after = beat(page)
        assert before < until(lambda: marks)[0].at < after
        assert [mark.label for mark in marks].count(marks[0].label) == 1


def test_the_address_outlives_a_crash_of_the_server():
    async def crash():
        raise RuntimeError("injected")

    with Served("ssvep", arm=False) as served:
        worker = served.live.workers()["page"]
        served.call(lambda: worker.actor.spawn(crash()))

        def serves():
            try:
                return worker.restarts and get(served, "{}").status == 200
            except OSError:
                return False

        assert until(serves)


def test_the_address_is_logged_and_opened_on_request(monkeypatch):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    served = Served("ssvep", "page.open=true")
    notices = served.collect(Notice)
    with served:
        assert until(lambda: opened) == [served.url]
    assert any(served.url in notice.text for notice in notices)


@pytest.mark.parametrize(
    ("preset", "device", "keys", "needed"),
    [
        ("ssvep", None, (), "never"),
        ("ssvep", "cyton:PORT", (), "once-opened"),
        ("ssvep", "cyton:PORT", ("page.colour=red",), "always"),
        ("ssvep", "cyton:PORT", ("page.needed=never",), "never"),
        ("selector", "cyton:PORT", ("page.port=0",), "once-opened"),
        ("motor", "cyton:PORT", ("page.port=0",), "never"),
    ],
)
def test_when_a_page_is_needed(preset, device, keys, needed):
    assert need(built(preset, *keys, device=device)) == needed


def test_there_is_no_page_when_it_is_turned_off_or_time_is_not_real():
    for live in (built("ssvep", "page.serve=false"), built("ssvep", clock=VirtualClock())):
        attach_page(live)
        assert "page" not in live.tasks


@pytest.mark.parametrize(
    ("preset", "key", "complaint"),
    [
        ("ssvep", "page.colour=['red', 'blue']", "page.colour has 2 values.* has 3"),
        ("ssvep", "page.colour=pink", "page.colour.*#rrggbb"),
        ("ssvep", "page.network='0.0.0.0'", "page.network.*one address"),
        ("assr", "page.directions=[0]", "page.directions has 1"),
        ("selector", "robot.pictures={tv = 'raido'}", "radio"),
        ("selector", "robot.pictures={tv = 'lost.png'}", "cannot read lost.png"),
        ("selector", "robot.pictures={tv = 'huge.png'}", "over 5 MB"),
    ],
)
def test_bad_settings_are_named(preset, key, complaint):
    Path("huge.png").write_bytes(bytes(5_000_001))
    with pytest.raises(InputError, match=complaint):
        attach_page(built(preset, key))


def test_a_busy_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        live = built("ssvep", "output.record=false", f"page.port={taken.getsockname()[1]}")
        attach_page(live)
        with pytest.raises(InputError, match=r"Change page\.port"):
            live.clock.run(live.run())
