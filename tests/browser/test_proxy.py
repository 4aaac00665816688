"""The dashboard under a prefix, behind a real reverse proxy."""

import json
import re
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from benchmarks.server import Server
from opfdash.registry import REGISTRY
from opfdash.studies import study_type
from tests.browser.proxy import reverse_proxy
from tests.browser.steps import download, press_and_wait, run, settle, tab

PREFIX = "/user/ada@uni/opf"
ADDRESSES = """() => {
    const named = ["href", "src", "action"].flatMap((name) =>
        [...document.querySelectorAll(`[${name}]`)].map((element) => element.getAttribute(name)));
    const styles = [...document.styleSheets].flatMap((sheet) =>
        [...sheet.cssRules].flatMap((rule) => [...rule.cssText.matchAll(/url\\(["']?([^"')]+)/g)])
            .filter(([, url]) => !/^(#|%23)/.test(url))
            .map(([, url]) => new URL(url, sheet.href || location.href).href));
    return [location.href, ...named, ...styles];
}"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    flags = "--base-path", f"{PREFIX}/", "--behind-proxy"
    passwords = {"OPFDASH_PASSWORD": "class", "OPFDASH_TEACHER_PASSWORD": "chalk"}
    with Server(tmp_path_factory.mktemp("server") / "data", *flags, env=passwords) as started:
        yield started
        assert started.log() == ""


class Visit:
    """A signed-in browser that notes every request, redirect and address in a page."""

    def __init__(self, new_page, origin, address, password):
        self.root, self.seen = origin + PREFIX, set()
        self.page = page = new_page(origin, tolerated=["401"], ignore_https_errors=True)
        page.on("request", lambda request: self.seen.add(request.url))
        page.goto(self.root + address)
        page.get_by_label("password").fill(password)
        page.get_by_role("button", name="Sign in").click()

    def look(self):
        """Fails on anything outside the prefix, and returns the addresses of the page's links."""
        page = self.page
        expect(page.locator("#page h1").first).to_be_attached()
        settle(page)
        assert "cannot be opened" not in page.locator("#page").inner_text(), page.url
        self.seen |= {urljoin(page.url, address) for address in page.evaluate(ADDRESSES)}
        inside = (f"{self.root}/", "data:", "blob:")
        assert [url for url in self.seen if not f"{url}/".startswith(inside)] == []
        assert [(c["path"], c["secure"]) for c in page.context.cookies()] == [(PREFIX, True)]
        return page.locator("a[href]:not([download])").evaluate_all("links => links.map(a => a.href)")


@pytest.mark.parametrize("strips", [False, True], ids=["prefix kept", "prefix stripped"])
def test_login_run_and_export(new_page, server, tmp_path, strips):
    with reverse_proxy(tmp_path, server.port, PREFIX, strips) as origin:
        visit = Visit(new_page, origin, "/?scenario=ieee30&case=5", "class")
        page = visit.page
        expect(page).to_have_url(f"{visit.root}/?scenario=ieee30&case=5")
        run(page)
        address = page.url
        assert re.fullmatch(rf"{visit.root}/runs/\w{{32}}", address)
        page.reload()
        expect(page.locator("#state")).to_have_text("Done")
        export = tab(page, "Export").get_by_role("link", name="JSON").first
        saved = json.loads(download(page, export).path().read_text())
        assert address.endswith(saved["run"]["id"])
        visit.look()

        with page.expect_response(f"{visit.root}/what-if"):
            page.get_by_role("slider", name="Load level slider").press("ArrowRight")
        expect(page).to_have_url(f"{visit.root}/")
        page.get_by_role("link", name="Runs", exact=True).click()
        expect(page.get_by_role("link", name="JSON", exact=True)).to_be_visible()
        visit.look()
        page.get_by_role("link", name="Open", exact=True).click()
        expect(page).to_have_url(address)
        page.go_back()
        expect(page.get_by_role("heading", name="Saved runs")).to_be_visible()
        page.context.close()


def test_no_page_leads_outside_the_prefix(new_page, server, tmp_path):
    """Follows the links, so a page that is added later is visited too."""
    with reverse_proxy(tmp_path, server.port, PREFIX) as origin:
        visit = Visit(new_page, origin, "", "chalk")
        page = visit.page
        page.get_by_role("link", name="Class").click()
        page.get_by_label("Title").fill("One")
        page.get_by_role("button", name="Create the exercise").click()
        expect(page.locator("#exercise-link")).to_contain_text(f"{visit.root}/exercise/")
        assert download(page, page.get_by_role("link", name="Excel")).failure() is None
        page.get_by_role("link", name="Siting", exact=True).click()
        press_and_wait(page, "#study-start")
        expect(page.get_by_role("link", name="Open", exact=True).first).to_be_visible()

        def kind(url):
            return re.sub(r"=[^&]*|[0-9a-f]{32}", "", url)

        waiting = [*visit.look(), *(visit.root + study_type(each).page.path for each in REGISTRY)]
        visited = set()
        while waiting:
            url = waiting.pop()
            if kind(url) not in visited:
                visited.add(kind(url))
                page.locator("#page h1").first.evaluate("heading => heading.dataset.left = ''")
                page.evaluate(
                    "url => { history.pushState(null, '', url); dispatchEvent(new Event('popstate')) }", url
                )
                expect(page.locator("[data-left]")).to_have_count(0)
                waiting += visit.look()
        assert {
            f"{visit.root}/{path}" for path in ("runs", "year", "learn/5", "?exercise", "?study&row")
        } <= visited
        page.context.close()
