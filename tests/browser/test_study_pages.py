import re

from playwright.sync_api import expect

from tests.browser.steps import choose, download, explore, field, press_and_wait, run, tab, traces


def study(page, path):
    page.goto(path)
    expect(page.locator("#study-summary")).not_to_be_empty()
    return page.locator("#study-summary")


def first_row(page):
    return page.locator("#study-grid [row-index='0']")


def open_first_row(page):
    first_row(page).get_by_role("link", name="Open").click()
    expect(page.locator(".tile-feasible strong")).not_to_have_text("–")


def test_compare(page):
    summary = study(page, "/compare")
    field(page, "Seeds").fill("0")
    expect(field(page, "Seeds")).to_have_accessible_description(re.compile("at least 1"))
    field(page, "Seeds").fill("5")
    field(page, "or iterations").fill("20")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("ranks first")
    expect(page.locator("#study-notes")).to_contain_text("20 iterations")
    choose(page, page.locator("#study-choice"), "By iterations")
    expect(page.locator(".xtitle").first).to_have_text("Iterations")
    assert [trace["type"] for trace in traces(page, 1)] == ["box"] * 8
    choose(page, page.locator("#study-table"), "Rank-sum")
    expect(page.locator("#study-grid")).to_contain_text("Holm")


def test_stop_keeps_partial_results_and_the_address_reopens_them(page):
    study(page, "/compare")
    field(page, "Seeds").fill("1000")
    press_and_wait(page, "#study-start", "Running")
    expect(first_row(page).last).to_contain_text("GROM")
    page.click("#study-stop")
    expect(page.locator("#state")).to_have_text("Stopped")
    progress = page.locator("#study-status").inner_text()
    page.reload()
    expect(page.locator("#study-status")).to_have_text(progress)
    expect(field(page, "Seeds")).to_have_value("1000")
    expect(page.locator(".pill")).to_have_count(0)
    page.click("#study-resume")
    expect(page.locator("#state")).to_have_text("Running")
    page.click("#study-stop")
    expect(page.locator("#state")).to_have_text("Stopped")


def test_paper(page):
    summary = study(page, "/paper")
    expect(page.locator("#study-grid")).to_contain_text("3.14395")
    expect(page.locator("#study-notes")).to_contain_text("Slack limit")
    field(page, "Runs for Tables 10, 11").fill("1")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("of 10")
    expect(page.locator("#study-grid")).to_contain_text("3.08388")
    choose(page, page.locator("#study-choice"), "Figure 15")
    expect(page.locator(".js-plotly-plot").first).to_contain_text("Emission (t/h)")
    choose(page, page.locator("#study-table"), "The printed solutions")
    expect(page.locator("#study-grid")).to_contain_text("priced exactly")
    open_first_row(page)
    expect(page.locator("#status")).to_contain_text("The paper's solution, replayed")
    expect(page.locator(".tile-objective")).to_contain_text("3.1440MW · paper 3.14")


def test_siting(page):
    summary = study(page, "/siting")
    choose(page, field(page, "Objective"), "Case 1:")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("Best without sharing a bus: bus 7, at 1.6355")
    assert (
        len(next(t for t in traces(page, 0) if "colorscale" in t.get("marker", {}))["marker"]["color"]) == 30
    )
    assert "1.635503" in download(page, page.get_by_role("link", name="CSV")).path().read_text("utf-8")
    open_first_row(page)
    expect(field(page, "Wind B: bus")).to_have_value("5")
    expect(page.locator(".tile-objective strong")).to_have_text("1.4570")


def test_siting_two_plants_with_a_site_table(page):
    study(page, "/siting")
    choose(page, field(page, "Add a new plant"), "Solar")
    field(page, "Candidate buses").fill("7, 19-20")
    page.get_by_text("Resource and cost by site").click()
    field(page, "Site table").fill("bus\tconnection cost\n7\t4,5")
    press_and_wait(page, "#study-start")
    expect(page.locator("#study-grid")).to_contain_text("Connection (USD/h)")
    (heat,) = traces(page, 1)
    assert (heat["type"], len(heat["z"]), len(heat["z"][0])) == ("heatmap", 3, 3)
    page.reload()
    expect(page.locator("#state")).to_have_text("Done")
    expect(page.locator(".pill")).to_have_count(0)


def test_hosting(page):
    summary = study(page, "/hosting")
    field(page, "Candidate buses").fill("26, 29")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("Firm capacity")
    choose(page, field(page, "Basis"), "Redispatch")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("19.33 MW at bus 26")
    open_first_row(page)
    expect(field(page, "Hosted plant: bus")).to_have_value("29")
    expect(page.locator(".tile-feasible strong")).to_have_text("Feasible")


def test_trade_offs_on_another_scenario(page):
    summary = study(page, "/trade-offs")
    choose(page, field(page, "Scenario"), "118")
    expect(field(page, "Against")).to_have_value("Loss (MW)")
    field(page, "Points").fill("4")
    press_and_wait(page, "#study-start")
    expect(summary).to_contain_text("The compromise is feasible")
    assert [len(trace["x"]) for trace in traces(page, 0)] == [4, 0, 1]


def test_risk_and_outages_of_a_finished_run(page):
    explore(page)
    run(page)
    tab(page, "Risk").get_by_role("button").click()
    expect(page.locator("#study-summary")).to_contain_text("95% of 10,000 samples")
    field(page, "Samples").fill("500")
    expect(page.locator(".pill")).to_be_visible()
    press_and_wait(page, "#study-start")
    expect(page.locator("#study-summary")).to_contain_text("95% of 500 samples")
    page.get_by_role("link", name="Explore").click()
    expect(page.locator("#state")).to_have_text("Done")
    tab(page, "Outages").get_by_role("button", name="Screen").click()
    expect(page.locator("#study-summary")).to_contain_text("Of 49 outages, 1 cuts off load")
    page.locator("#study-grid").get_by_role("link", name="Open").first.click()
    expect(page.locator("#status")).to_contain_text("Without ")
