"""Who may do what: the Host check, the passwords, and which browser owns a run."""

import hashlib
import hmac
import os
import secrets
from datetime import timedelta
from typing import Any
from urllib.parse import urlsplit

import flask
from flask import request, session
from flask.sessions import SecureCookieSessionInterface
from werkzeug.middleware.proxy_fix import ProxyFix

from opfdash import caps
from opfdash.errors import InputError
from opfdash.runs.files import private_dir, write_atomically
from opfdash.web.server.attempts import Caller, Failures
from opfdash.web.server.config import Config, is_loopback
from opfdash.web.server.workspace import workspace


class _Sessions(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: flask.Flask) -> bool:
        return request.is_secure


def owner() -> str:
    """Identifies this browser in saved files, without revealing its cookie."""
    return hashlib.sha256(session["browser"].encode()).hexdigest()


def owns(saved_owner: str) -> bool:
    return not workspace().config.shared or saved_owner == owner()


def require_owner(run_id: str) -> None:
    if not owns(workspace().store.head(run_id).owner):
        raise InputError("This run belongs to another browser, so you can only read it.")


def _token(role: str, password: str) -> str:
    """What a signed-in browser's cookie holds. Changing the password signs everyone out."""
    return hmac.new(flask.current_app.config["SECRET_KEY"], (role + password).encode(), "sha256").hexdigest()


def is_teacher() -> bool:
    return _knows_teachers(workspace().config.teacher_password)


def _knows_teachers(password: str) -> bool:
    return bool(password) and hmac.compare_digest(session.get("teacher", ""), _token("teacher\0", password))


def require_teacher() -> None:
    if not workspace().config.teacher_password:
        raise InputError("This server has no teacher. Set OPFDASH_TEACHER_PASSWORD, and start it again.")
    if not is_teacher():
        raise InputError("Only the teacher may see or change this. To sign in, load the Class page again.")


def sign_out_teacher() -> None:
    session.pop("teacher", None)


def _sign_in(config: Config, typed: str, only_teacher: bool) -> bool:
    def matches(password: str) -> bool:
        return bool(password) and hmac.compare_digest(typed.encode(), password.encode())

    if matches(config.teacher_password):
        session["teacher"] = _token("teacher\0", config.teacher_password)
    elif only_teacher or not matches(config.password):
        return False
    session["pass"] = _token("", config.password)
    return True


def _secret(config: Config) -> bytes:
    """Kept across restarts, so that browsers keep their runs."""
    path = private_dir(config.data_dir / "cache").with_name("secret")
    if not path.exists():
        write_atomically(path, secrets.token_bytes(32))
    path.chmod(0o600)
    return path.read_bytes()


def _host_allowed(config: Config) -> bool:
    """Stops a web page elsewhere from reaching a loopback server through a name that it controls."""
    try:
        host = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
    except ValueError:
        return False
    listed = os.environ.get("OPFDASH_ALLOWED_HOSTS", "").lower().replace(",", " ").split()
    return is_loopback(host) or host in listed or not (config.loopback or listed)


def guard(server: flask.Flask, config: Config) -> None:
    secret = _secret(config)
    failures = Failures()
    server.session_interface = _Sessions()
    if config.behind_proxy:
        server.wsgi_app = ProxyFix(server.wsgi_app, x_for=1, x_proto=1)  # type: ignore[method-assign]
    server.config.update(
        SECRET_KEY=secret,
        # Cookies ignore ports, so servers with different data directories need different names.
        SESSION_COOKIE_NAME=f"opfdash-{hashlib.sha256(secret).hexdigest()[:8]}",
        SESSION_COOKIE_PATH=config.base_path or "/",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(days=400),
        MAX_CONTENT_LENGTH=2 * caps.FILE_BYTES,  # uploads arrive in base64
    )

    @server.before_request
    def check() -> Any:
        if not _host_allowed(config):
            return "This host name is not allowed. See OPFDASH_ALLOWED_HOSTS.", 400
        if request.method == "POST" and request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            return "Requests from other sites are refused.", 403
        if request.path == "/healthz":
            return "ok"
        caller = Caller(request.remote_addr, session.get("browser"))
        if "browser" not in session:
            session.permanent, session["browser"] = True, secrets.token_hex(32)
        teachers_page = config.teacher_password and request.path.split("/")[1] == "class"
        if teachers_page and not _knows_teachers(config.teacher_password):
            return login(caller, only_teacher=True)
        if config.password and not hmac.compare_digest(session.get("pass", ""), _token("", config.password)):
            return login(caller, only_teacher=False)
        return None

    def login(caller: Caller, only_teacher: bool) -> Any:
        """Every address answers with the form, which posts back to that address."""
        problem, status = "", 401
        if request.method == "POST" and "password" in request.form:
            if failures.too_many(caller):
                problem, status = "Too many attempts. Wait a minute.", 429
            elif _sign_in(config, request.form["password"], only_teacher):
                page = request.full_path.rstrip("?").lstrip("/\\\t\r\n ")
                return flask.redirect(f"{config.base_path}/{page}", 303)
            else:
                failures.add(caller)
                problem = "That is not the password."
        return flask.render_template("login.html", problem=problem, teacher=only_teacher), status

    @server.after_request
    def harden(response: flask.Response) -> flask.Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["X-Frame-Options"] = "SAMEORIGIN"
        response.headers["Referrer-Policy"] = "same-origin"  # a run's address is its key
        return response
