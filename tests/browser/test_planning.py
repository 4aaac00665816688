from pathlib import Path

from playwright.sync_api import expect

from tests.browser.steps import choose, download, explore, field, press_and_wait, settle, traces

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_from_a_network_and_a_weather_file_to_the_report(page, tmp_path):
    explore(page)
    page.set_input_files("#network-upload input", EXAMPLES / "valley.m")
    expect(page.locator("#summary")).to_contain_text("8 buses")
    settle(page)
    page.get_by_role("link", name="Siting").click()
    summary = page.locator("#study-summary")
    expect(summary).to_contain_text("over a year")
    field(page, "Its rating (MW)").fill("60")
    page.set_input_files("#series-upload input", EXAMPLES / "invented-year.csv")
    expect(page.locator("#series-previews")).to_contain_text("8,760 hours")
    settle(page)
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("Best over the year: 60 MW of wind at bus")

    page.locator("#study-grid [row-index='7']").get_by_role("link", name="Report").click()
    expect(summary).to_contain_text("Connecting 60 MW of wind at bus 8 (Ridge)")
    settle(page)
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("exceeds the firm capacity")
    download(page, page.get_by_role("link", name="Report (HTML)")).save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1 + p")).to_contain_text("more than the 5% allowed")
    expect(page.locator(".js-plotly-plot")).to_have_count(2)
    expect(page.locator("body")).to_contain_text("invented-year.csv")


def test_the_year_works_with_no_file_and_any_hour_opens(page):
    page.goto("/year")
    expect(page.locator("#study-summary")).to_contain_text("Press Start")
    press_and_wait(page, "#study-start")
    expect(page.locator("#study-summary")).to_contain_text("Over a synthetic year")
    (heat,) = traces(page, 1)
    assert (len(heat["z"]), len(heat["z"][0])) == (24, 365)
    choose(page, page.locator("#study-table"), "Every hour")
    page.locator("#study-grid [row-index='3']").get_by_role("link", name="Open").click()
    expect(page.locator("#status")).to_contain_text("Hour 3 of the year")
    expect(page.locator(".tile-feasible strong")).to_have_text("Feasible")
