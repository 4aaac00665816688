"""The rules for passwords and forwarded headers, on an app with no pages."""

import socket
from types import SimpleNamespace

import flask
import psutil
import pytest
from werkzeug.test import Client

from opfdash.errors import InputError
from opfdash.web.server import attempts
from opfdash.web.server.access import guard
from opfdash.web.server.addresses import link_warning
from opfdash.web.server.config import Config, checked_base_path


@pytest.fixture
def gate(tmp_path):
    def make(**settings):
        config = Config(tmp_path, **{"password": "class", "teacher_password": "chalk"} | settings)
        server = flask.Flask("opfdash.web.server")
        guard(server, config)
        server.add_url_rule("/<path:page>", "page", lambda page: page)
        return server

    return make


def browser(server):
    client = Client(server)
    client.get("/runs")
    return client


def sign_in(client, password, page="/runs", **headers):
    return client.post(page, data={"password": password}, headers=headers).status_code


def test_one_students_wrong_passwords_do_not_lock_out_others_at_the_same_address(gate):
    server = gate()
    clumsy, without_cookies = browser(server), Client(server, use_cookies=False)
    for client in (clumsy, without_cookies):
        codes = [sign_in(client, "x") for _ in range(attempts.FROM_AN_ADDRESS + 1)]
        assert codes.count(401) == attempts.FROM_A_BROWSER
        assert sign_in(client, "class") == 429
    assert sign_in(browser(server), "class") == 303
    assert sign_in(browser(server), "chalk", "/class") == 303


@pytest.mark.parametrize("trusted", [False, True])
def test_forwarded_headers_count_only_behind_a_proxy(gate, monkeypatch, trusted):
    monkeypatch.setattr(attempts, "FROM_AN_ADDRESS", 3)
    server = gate(behind_proxy=trusted)
    for claimed in range(3):  # the proxy adds the last address, and the client may have made up the rest
        sign_in(browser(server), "x", **{"X-Forwarded-For": f"127.0.1.{claimed}, 127.0.0.2"})
    assert sign_in(browser(server), "class", **{"X-Forwarded-For": "127.0.0.2"}) == 429
    assert sign_in(browser(server), "class", **{"X-Forwarded-For": "127.0.0.3"}) == (303 if trusted else 429)
    cookie = Client(server).get("/runs", headers={"X-Forwarded-Proto": "https"}).headers["Set-Cookie"]
    assert ("Secure" in cookie) == trusted


@pytest.mark.parametrize("password", ["class", ""])
def test_only_the_teachers_password_opens_the_class(gate, password):
    client = browser(gate(password=password))
    sign_in(client, password)
    assert client.get("/runs").status_code == 200
    assert "The teacher's password" in client.get("/class/any/export/csv").text
    assert [sign_in(client, typed, "/class/any") for typed in ("class", "", "chalk")] == [401, 401, 303]
    assert client.get("/class/any").status_code == 200


def test_the_two_passwords_must_differ(tmp_path):
    with pytest.raises(InputError, match="must differ"):
        Config(tmp_path, password="same", teacher_password="same")
    assert Config(tmp_path, teacher_password="chalk").shared
    assert Config(tmp_path, behind_proxy=True).shared


def test_base_paths():
    given = "", "/", "opf", "/a/b/", "/user/a%40b"
    assert list(map(checked_base_path, given)) == ["", "", "/opf", "/a/b", "/user/a%40b"]
    for text in ("https://uni.example/opf", "/a b", "/a/../b", '/"', "/a?b", "/100%", "/é"):
        with pytest.raises(InputError, match="--base-path must be a path"):
            checked_base_path(text)


@pytest.mark.parametrize(
    ("host", "caller", "loopback", "advice"),
    [
        ("localhost", "127.0.0.1", True, "start the server with --host 0.0.0.0."),
        ("127.0.0.1", "127.0.0.1", False, "Give students http://192.0.2.7:8050/opf/exercise/1"),
        ("localhost", "192.0.2.1", False, "the address that students use, and the link will follow."),
        ("uni.example", "192.0.2.1", False, None),
    ],
)
def test_a_teacher_is_told_if_students_cannot_use_the_link(
    host, caller, loopback, advice, tmp_path, monkeypatch
):
    cards = {"lo": "127.0.0.1", "wifi": "192.0.2.7", "unplugged": "198.51.100.7", "idle": "169.254.0.7"}
    entries = {name: [SimpleNamespace(family=socket.AF_INET, address=ip)] for name, ip in cards.items()}
    states = {name: SimpleNamespace(isup=name != "unplugged") for name in cards}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    request = flask.Request.from_values(base_url=f"http://{host}:8050", environ_base={"REMOTE_ADDR": caller})
    warning = link_warning(Config(tmp_path, loopback, base_path="/opf"), request, "/exercise/1")
    assert warning.endswith(advice) if advice else warning == ""
