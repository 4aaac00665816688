from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.browser import launch
from benchmarks.server import Server

expect.set_options(timeout=300_000)  # only ends a hang; nothing here is a speed test


@pytest.fixture(scope="session")
def browser():
    # A test's page lives for seconds, too short for V8's optimisers and lazy re-parsing to pay off.
    brief = "--js-flags=--no-maglev --max-optimized-bytecode-size=0 --no-enable-lazy-source-positions"
    with sync_playwright() as playwright:
        yield launch(playwright, brief)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server") / "data", "--shared") as started:
        yield started
        assert started.log() == ""


@pytest.fixture
def new_page(browser):
    """Opens separate browsers. A console error, or a request to another host, fails the test."""
    problems = []
    with ExitStack() as stack:

        def open_page(url, tolerated=(), **options):
            context = browser.new_context(
                base_url=url, **{"viewport": {"width": 1366, "height": 768}} | options
            )
            stack.callback(context.close)
            page = context.new_page()
            page.set_default_timeout(300_000)

            def note(text):
                if not any(each in text for each in tolerated):
                    problems.append(text)

            page.on("console", lambda entry: entry.type == "error" and note(entry.text))
            page.on("pageerror", lambda error: note(str(error)))
            page.on("request", lambda r: urlsplit(r.url).hostname in (None, "127.0.0.1") or note(r.url))
            return page

        yield open_page
    assert problems == []


@pytest.fixture
def page(new_page, server):
    return new_page(server.url)
