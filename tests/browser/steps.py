"""What a user does, for the browser tests."""

from playwright.sync_api import expect


def explore(page, address="/"):
    page.goto(address)
    expect(page.locator(".tile-feasible strong")).not_to_have_text("–")


def field(page, label):
    return page.locator("aside").get_by_label(label, exact=True).and_(page.locator("input, textarea"))


def choose(page, control, option):
    control.press("ArrowDown")
    page.get_by_role("option", name=option).first.click()
    page.keyboard.press("Escape")


def press_and_wait(page, button, state="Done"):
    before = page.url
    page.click(button)
    page.wait_for_function("before => location.href !== before", arg=before)
    # An earlier result stays marked as stale until the page shows the new run.
    expect(page.locator(".pill")).to_have_count(0)
    expect(page.locator("#state")).to_have_text(state)


def run(page):
    page.get_by_text("Full speed").click()
    press_and_wait(page, "#run")


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel", name=name)


def edit_cell(cell, text):
    cell.dblclick()
    cell.locator("input").fill(text)
    cell.locator("input").press("Enter")


def settle(page):
    """Waits until no callback is pending, and the browser has drawn what the last one sent."""
    expect(page.locator("._dash-loading-callback")).to_have_count(0)
    # Headless Chromium sometimes never reports that it is idle.
    page.evaluate("new Promise((done) => requestIdleCallback(done, { timeout: 5000 }))")


def traces(page, chart):
    """The data that a chart is drawing. `chart` is its id, or its place on the page."""
    settle(page)
    plots = page.locator(".js-plotly-plot")
    plot = plots.nth(chart) if isinstance(chart, int) else page.locator(f"#{chart} .js-plotly-plot")
    return plot.evaluate("plot => plot.data")


def click_bus(page, bus):
    page.wait_for_function(
        "document.querySelector('#diagram .js-plotly-plot')?.data?.some(t => t.name === 'buses')"
    )
    settle(page)  # a redraw would move the bus, or clear its hover label
    x, y = page.locator("#diagram .js-plotly-plot").evaluate(
        """(plot, bus) => {
            const trace = plot.data.at(-1), i = trace.customdata.indexOf(bus);
            const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
            const x = xaxis._offset + xaxis.l2p(trace.x[i]), y = yaxis._offset + yaxis.l2p(trace.y[i]);
            return [box.x + x, box.y + y];
        }""",
        bus,
    )
    page.mouse.move(x, y)
    expect(page.locator("#diagram .hoverlayer")).to_contain_text(f"bus {bus}")
    page.mouse.click(x, y)


def download(page, control):
    with page.expect_download() as started:
        control.click()
    return started.value
