import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.steps import explore, field, press_and_wait, run, tab

PAGES = {
    "/compare": "#study-notes .card",
    "/siting": "#study-notes .card",
    "/trade-offs": "#study-notes .card",
    "/paper": "#study-grid .ag-cell",
    "/runs": "#runs .ag-cell",
    "/learn/1": ".scatterlayer .point",
    "/learn/2": ".scatterlayer .point",
}


def serious(page):
    found = Axe().run(page).response["violations"]
    return [
        (v["id"], n["html"][:160])
        for v in found
        if v["impact"] in ("serious", "critical")
        for n in v["nodes"]
    ]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_no_serious_violation(new_page, server, scheme):
    page = new_page(server.url, color_scheme=scheme, reduced_motion="reduce")
    explore(page)
    run(page)
    page.get_by_role("button", name="Edit Wind A").click()
    expect(field(page, "Weibull shape")).to_be_visible()
    expect(tab(page, "Costs")).to_contain_text("Total")
    assert serious(page) == []
    page.goto("/hosting")
    field(page, "Candidate buses").fill("26")
    press_and_wait(page, "#study-start")
    assert serious(page) == []
    for path, loaded in PAGES.items():
        page.goto(path)
        expect(page.locator(loaded).first).to_be_visible()
        assert (path, serious(page)) == (path, [])


def test_terms_are_explained_on_hover_and_focus_and_the_theme_switches(page):
    explore(page)
    page.locator(".tile-l_max .term").hover()
    expect(page.get_by_role("tooltip")).to_contain_text("voltage stress")
    field(page, "Case").focus()
    page.keyboard.press("Tab")
    expect(page.get_by_role("tooltip")).to_contain_text("Fuel without valve points")
    page.click("#theme")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")


@pytest.mark.parametrize("path", ["/", "/siting", "/runs", "/learn/3"])
def test_a_tablet_needs_no_sideways_scrolling(new_page, server, path):
    page = new_page(server.url, viewport={"width": 820, "height": 1180})
    page.goto(path)
    expect(page.locator(".js-plotly-plot, .grid").first).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
