import re

from playwright.sync_api import expect

import opfdash
from benchmarks.server import Server, wait_for
from tests.browser.steps import (
    choose,
    click_bus,
    download,
    edit_cell,
    explore,
    field,
    press_and_wait,
    run,
    tab,
    traces,
)

FRAME = """() => ["convergence", "voltages", "loadings"].map(
    id => JSON.stringify(document.querySelector(`#${id} .js-plotly-plot`).data))"""


def objective(page):
    return page.locator(".tile-objective strong")


def next_frame(page):
    """Waits until the curve and both profiles have all changed, with the run still going."""
    page.wait_for_selector("#convergence .scatterlayer .trace", state="attached")
    changed = f"before => ({FRAME})().every((now, i) => now !== before[i])"
    page.wait_for_function(changed, arg=page.evaluate(FRAME), polling=100)
    assert page.locator("#state").inner_text() == "Running"


def start_a_long_run(page):
    """It takes minutes, so that no test has to catch a moment."""
    explore(page, "/?scenario=ieee118")
    page.get_by_text("Search settings").click()
    field(page, "Iterations").fill("10000")
    field(page, "Population").fill("500")
    press_and_wait(page, "#run", "Running")


def test_move_a_plant_change_weights_and_run(page, mod1):
    explore(page)
    for part in ("#run", "#diagram", "#convergence"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    click_bus(page, 7)
    page.get_by_role("button", name="Move Wind B here").click()
    expect(field(page, "Wind B: bus")).to_have_value("7")
    field(page, "Solar C: bus").fill("19")
    field(page, "Loss").fill("25")
    expect(field(page, "Case")).to_have_value("Your own weights")
    press_and_wait(page, "#run")

    expected = opfdash.solve(
        mod1.move_plant(30, 7).move_plant(24, 19), weights={"total_cost": 1, "loss_mw": 25}
    )
    expect(objective(page)).to_have_text(f"{expected.objective:,.2f}")
    expect(page.locator(".tile-gap_percent")).to_contain_text(re.compile(r"0\.\d+%local optimum"))
    expect(page.locator(".tile-objective")).not_to_contain_text("paper")
    expect(page.locator("#check")).to_contain_text("pandapower agrees")
    for name, text in {
        "Dispatch": "chance of a shortfall",
        "Costs": "Reserve (USD/h)",
        "Controls": "PG7",
        "Limits": "State",
        "Flows": "Angle",
    }.items():
        expect(tab(page, name)).to_contain_text(text)

    page.get_by_role("slider", name="Iteration").press("Home")
    expect(objective(page)).to_have_text(f"{expected.history[0].objective:,.2f}")
    field(page, "Loss").fill("26")
    expect(page.locator(".pill")).to_contain_text("Stale")


def test_watch_live_frames_reload_mid_run_and_stop(page):
    start_a_long_run(page)
    for _ in range(3):
        next_frame(page)
    address = page.url
    page.reload()
    expect(page.locator("#state")).to_have_text("Running")
    next_frame(page)
    page.click("#stop")
    expect(page.locator("#state")).to_have_text("Stopped")
    kept = objective(page).inner_text()
    expect(tab(page, "Dispatch")).to_contain_text("G10")
    page.evaluate("sessionStorage.clear()")
    page.goto(address)
    expect(objective(page)).to_have_text(kept)
    expect(field(page, "Population")).to_have_value("500")
    assert page.locator("#loadings").inner_text().count("%") == 0  # its branches are unrated


def test_bad_input_is_explained_beside_the_field_and_stays(page):
    explore(page)
    page.get_by_text("Search settings").click()
    for label, typed, cause in (
        ("Wind B: bus", "31", "Bus 31 does not exist"),
        ("Wind A: rated MW", "-5", "Must be greater than 0"),
        ("Loss", "lots", "Must be a number, not 'lots'"),
        ("Emission", "NaN", "Must be a finite number"),
        ("Population", "1", "Must be at least 3"),
    ):
        box = field(page, label)
        before = box.input_value()
        box.fill(typed)
        expect(box).to_have_accessible_description(re.compile(cause))
        page.click("#run")
        expect(page.locator("#notice")).to_contain_text(cause, ignore_case=True)
        expect(box).to_have_value(typed)
        box.fill(before)
        expect(page.locator("#problems")).to_be_empty()
    field(page, "Total cost").fill("0")
    expect(field(page, "Case")).to_have_accessible_description(re.compile("All weights are zero"))
    assert "/runs/" not in page.url


def test_add_edit_and_remove_plants_and_keep_them_across_pages(page):
    explore(page)
    choose(page, field(page, "Scenario"), "thermal only")
    expect(page.locator("#plants")).to_contain_text("None yet")
    page.get_by_role("button", name="Solar", exact=True).click()
    expect(field(page, "Solar 1: bus")).to_have_value("7")
    click_bus(page, 26)
    page.get_by_role("button", name="Add wind here").click()
    page.get_by_role("button", name="Edit Wind 1").click()
    field(page, "Weibull scale (m/s)").fill("11")
    page.get_by_role("button", name="Remove Solar 1").click()
    expect(page.locator(".plant:not(.labels)")).to_have_count(1)
    field(page, "Wind 1: name").fill("<img src=x> <b>farm")
    choose(page, field(page, "Case"), "Case 10")
    expect(field(page, "Loss")).to_have_value("22")
    run(page)
    expect(tab(page, "Dispatch")).to_contain_text("<img src=x> <b>farm")
    expect(tab(page, "Costs").locator(".xtick").last).to_have_text("<img src=x> <b>farm")
    (plant,) = page.request.get(page.url + "/export/json").json()["request"]["scenario"]["plants"]
    assert (plant["bus"], plant["weibull_c"], plant["p_min_mw"]) == (26, 11, 0)
    page.get_by_role("link", name="Siting").click()
    expect(field(page, "Scenario")).to_have_value("ieee30, as in Explore")
    page.get_by_role("link", name="Explore").click()
    expect(page.locator("#state")).to_have_text("Done")


def test_several_methods_overlay(page):
    explore(page, "/?scenario=ieee30&case=1")
    for name in ("TLBO", "IPOPT"):
        choose(page, field(page, "Methods"), name)
    run(page)
    expect(page.locator(".tile-objective")).to_contain_text("paper 3.14")
    assert {"GROM", "TLBO", "IPOPT", "reference"} <= {trace["name"] for trace in traces(page, "convergence")}
    choose(page, page.locator("#method"), "IPOPT")
    expect(objective(page)).to_have_text("3.0839")


def test_instant_what_if_against_a_baseline(page, mod1):
    def shows(scenario):
        expect(objective(page)).to_have_text(f"{opfdash.solve(scenario, algorithm='ipopt').objective:,.2f}")

    explore(page)
    page.get_by_role("switch").click()
    shows(mod1)
    page.get_by_text("Nodal price", exact=True).click()
    expect(page.locator("#diagram")).to_contain_text("Price (USD/MWh)")
    page.click("#pin")
    page.get_by_text("Conditions").click()
    field(page, "Load level (×)").fill("1.1")
    shows(loaded := mod1.replace(load_scale=1.1))
    expect(page.locator(".tile-total_cost")).to_contain_text("Δ +")
    expect(tab(page, "Baseline")).to_contain_text("Now (feasible)")
    choose(page, field(page, "Out of service"), "branch 7 ")
    shows(opened := loaded.change("branches", 6, in_service=False))

    edit_cell(tab(page, "Network").locator("[row-index='4'] [col-id='load_mw']"), "80")
    shows(opened.change("buses", 4, load_mw=80))
    field(page, "Load level (×)").fill("1.8")
    expect(page.locator("#messages")).to_contain_text("No feasible point was found")
    expect(page.locator(".tile-feasible")).to_contain_text("Infeasible")


def test_a_what_if_differs_from_a_pinned_search_only_by_the_change(page):
    explore(page)
    run(page)
    page.click("#pin")
    page.get_by_role("switch").click()
    expect(page.locator("#messages")).to_contain_text("The baseline was solved again by the same method")
    expect(page.locator(".tile-loss_mw")).to_contain_text("Δ +0.0000")
    expect(page.locator(".tile-total_cost")).to_contain_text("Δ +0.00 ")


def test_a_new_plant_on_a_users_network_gets_its_prices(page, faults):
    explore(page)
    page.locator("#network-upload input").set_input_files(faults / "base.m")
    expect(page.locator("#summary")).to_contain_text("4 buses")
    page.get_by_role("button", name="Wind", exact=True).click()
    page.get_by_role("button", name="Edit Wind 1").click()
    expect(field(page, "Direct (USD/MWh)")).to_have_value("0")
    assert 33 < float(field(page, "Reserve (USD/MWh)").input_value()) < 39
    field(page, "Reserve (USD/MWh)").fill("3")
    page.get_by_role("switch").click()
    expect(page.locator("#messages")).to_contain_text("credited for power that the weather does not give")


def test_a_dropped_connection_recovers(new_page, server):
    page = new_page(
        server.url, tolerated=("ERR_INTERNET_DISCONNECTED", "server did not respond", "Failed to fetch")
    )
    start_a_long_run(page)
    page.context.set_offline(True)
    expect(page.locator("#offline")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator("#offline")).to_be_hidden()
    next_frame(page)
    page.click("#stop")
    expect(page.locator("#state")).to_have_text("Stopped")


def test_the_page_is_up_while_the_kernel_compiles(new_page, tmp_path):
    with Server(tmp_path / "data", env={"NUMBA_CACHE_DIR": str(tmp_path / "numba")}) as cold:
        page = new_page(cold.url)
        compiling = wait_for(lambda: cold.family()[2:] and cold.family()[1:], "the fork server")
        for process in compiling:
            process.suspend()
        page.goto("/")
        expect(page.locator("#preparing")).to_contain_text("Preparing the solver")
        page.click("#run")
        expect(page.locator("#state")).to_contain_text("Waiting for the solver")
        for process in compiling:
            process.resume()
        expect(page.locator("#state")).to_have_text("Done")
        expect(page.locator("#preparing")).to_be_empty()
        page.close()


def test_a_run_and_a_what_if_do_not_wait_for_the_interior_point_kernel(new_page, tmp_path):
    with Server(tmp_path / "data", env={"NUMBA_CACHE_DIR": str(tmp_path / "numba")}) as cold:
        page = new_page(cold.url)
        explore(page)  # asked for before the app is imported, so through the page that greets it

        def forked():
            return [each for each in cold.family()[1:] if each.ppid() != cold.process.pid]

        (compiler,) = wait_for(forked, "the compiler")
        compiler.suspend()
        try:
            run(page)
            expect(page.locator(".tile-gap_percent")).to_contain_text("local optimum")
            page.get_by_role("switch").click()
            expect(page.locator("#status")).to_contain_text("What-if by IPOPT")
        finally:
            compiler.resume()
        page.close()


def test_edits_survive_reloading_going_back_and_other_scenarios(page):
    explore(page, "/?scenario=ieee30-mod1&case=1")
    bus = field(page, "Wind B: bus")
    bus.fill("19")
    expect(page.get_by_role("button", name="Undo edits")).to_be_visible()
    page.reload()
    expect(bus).to_have_value("19")
    page.get_by_role("link", name="Siting").click()
    field(page, "Candidate buses").fill("4, 5")
    page.wait_for_function("sessionStorage.opfdash.includes('4, 5')")
    page.go_back()
    expect(bus).to_have_value("19")
    choose(page, field(page, "Scenario"), "118")
    expect(page.locator("#summary")).to_contain_text("118 buses")
    choose(page, field(page, "Scenario"), "24 and 30")
    expect(bus).to_have_value("19")
    run(page)
    first = objective(page).inner_text()
    download(page, tab(page, "Export").get_by_role("link", name="MATPOWER"))
    page.get_by_role("button", name="Undo edits").click()
    expect(bus).to_have_value("30")
    expect(page.locator(".pill")).to_be_visible()
    run(page)
    page.go_back()
    expect(objective(page)).to_have_text(first)
    page.get_by_role("link", name="Siting").click()
    expect(field(page, "Candidate buses")).to_have_value("4, 5")


def test_a_tap_is_freed_in_the_network_tab_and_an_unsaved_point_exports(page):
    explore(page, "/?scenario=ieee30")
    panel = tab(page, "Network")
    panel.get_by_text("Branches").click()
    for column, text in (("tap_min", "0.95"), ("tap_max", "1.05")):
        edit_cell(panel.locator(f"[row-index='0'] [col-id='{column}']"), text)
        expect(page.locator("#network-problems")).to_have_text(
            re.compile("^branch 1, Tap max" if column == "tap_min" else "^$")
        )
    saved = download(page, tab(page, "Export").get_by_role("button", name="Point (JSON)")).path()
    assert opfdash.evaluate(opfdash.load_scenario(saved)).controls["TS1"] == 1
