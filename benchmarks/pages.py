"""How long the dashboard makes a user wait, in real Chromium: python -m benchmarks.pages

With --screenshots FOLDER it saves every page in both themes and three window sizes instead.
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright

from benchmarks.browser import launch
from benchmarks.server import Server

# Presses a control or gives it a value. Gives the seconds until the marks of all these charts have
# changed, and the browser has begun the frame that shows them.
_UNTIL_REDRAWN = """([charts, selector, value]) => new Promise(resolve => {
    const marks = id => [...document.querySelectorAll(`#${id} .cartesianlayer .trace path`)]
        .map(path => path.getAttribute("d") + path.getAttribute("transform") + path.style.fill).join();
    const control = document.querySelector(selector);
    const before = charts.map(marks), started = performance.now();
    (function look() {
        const changed = charts.map(marks).every((now, i) => now && now !== before[i]);
        if (changed) resolve((performance.now() - started) / 1000);
        else requestAnimationFrame(look);
    })();
    if (value === null) return control.click();
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(control, value);
    control.dispatchEvent(new Event("input", { bubbles: true }));
})"""
_CHARTS = ["diagram", "voltages", "loadings"]
_NOTE_FIRST_PAINT = """(function look() {
    if (document.querySelector("#run")) window.paintedAt = Date.now();
    else requestAnimationFrame(look);
})()"""
_SIZES = ((1366, 768), (1920, 1080), (820, 1180))


def _report(name: str, seconds: list[float]) -> None:
    print(
        f"{name}: median {statistics.median(seconds):.2f} s, longest {max(seconds):.2f} s of {len(seconds)}"
    )


def _open_explore(page: Page, url: str) -> None:
    page.goto(url)
    expect(page.locator("#voltages .point").first).to_be_visible()
    page.wait_for_timeout(1000)


def _start_up(browser: Browser, folder: Path, cached: bool) -> None:
    up, shown, ready = [], [], []
    context, port = browser.new_context(), 0
    for _ in range(6):
        page = context.new_page() if cached else browser.new_page()
        page.add_init_script(_NOTE_FIRST_PAINT)
        started = time.time()
        with Server(folder, port=port) as server:
            page.goto(server.url, wait_until="commit")
            up.append(time.time() - started)
            page.wait_for_selector("#voltages .point")
            ready.append(time.time() - started)
            shown.append(page.evaluate("paintedAt") / 1000 - started)
            page.close()
            port = server.port
    context.close()
    browser_is = "A returning browser" if cached else "An empty browser cache"
    _report(f"{browser_is}, from the command to the server's answer", up[1:])
    _report(f"{browser_is}, to the page, painted", shown[1:])
    _report(f"{browser_is}, to its first power flow, drawn", ready[1:])


def _what_ifs(page: Page) -> None:
    page.get_by_role("switch").click()
    expect(page.locator("#status")).to_contain_text("What-if")
    levels = (0.8, 0.85, 0.9, 0.95, 1.05, 1.1, 1.0)
    for name, control, values, pause_ms in (
        ("a typed weight", "input[id*='weights.loss_mw']", range(5, 50, 5), 1500),
        ("a typed load level", "input[id*='load_scale']", levels, 1500),
        ("a step of the dragged load slider", "#load-slider input", levels * 3, 0),
    ):
        if not page.locator(control).count():  # an earlier release
            continue
        seconds = []
        for value in values:
            page.wait_for_timeout(pause_ms)
            seconds.append(page.evaluate(_UNTIL_REDRAWN, [_CHARTS, control, str(value)]))
        _report(f"What-if, from {name} to the charts", seconds)


def measure(browser: Browser, folder: Path) -> None:
    for cached in (False, True):
        _start_up(browser, folder, cached)
    with Server(folder) as server:
        page, first = browser.new_page(viewport={"width": 1366, "height": 768}), []
        for _ in range(5):
            _open_explore(page, server.url + "/?scenario=ieee30-mod1")
            first.append(page.evaluate(_UNTIL_REDRAWN, [["convergence"], "#run", None]))
            expect(page.locator("#check")).to_contain_text("agrees")
        _report("From Run to the first live frame", first)
        _what_ifs(page)
        page.close()


def screenshots(browser: Browser, folder: Path, out: Path) -> None:
    with Server(folder) as server:
        page, addresses = browser.new_page(), {}
        for name in ("", "compare", "siting", "hosting", "trade-offs", "paper", "risk", "outages"):
            page.goto(f"{server.url}/{name}")
            page.click("#study-start" if name else "#run")
            expect(page.locator("#state")).to_have_text("Done")
            addresses[name or "explore"] = page.url
        addresses |= {
            "runs": f"{server.url}/runs",
            **{f"learn-{n}": f"{server.url}/learn/{n}" for n in range(1, 7)},
        }
        for scheme in ("light", "dark"):
            for width, height in _SIZES:
                page = browser.new_page(viewport={"width": width, "height": height}, color_scheme=scheme)
                for name, address in addresses.items():
                    page.goto(address, wait_until="networkidle")
                    page.wait_for_timeout(700)
                    page.screenshot(path=out / f"{name}-{scheme}-{width}.png")
                page.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path, metavar="FOLDER")
    out = parser.parse_args().screenshots
    expect.set_options(timeout=300_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch(playwright)
        if out:
            screenshots(browser, Path(folder, "data"), out)
        else:
            measure(browser, Path(folder, "data"))


if __name__ == "__main__":
    main()
