"""Each test holds one answer back until a newer request has overtaken it."""

from contextlib import contextmanager

from playwright.sync_api import expect

from tests.browser.steps import edit_cell, explore, field, run, settle, tab

CALLBACKS = "**/_dash-update-component*"


@contextmanager
def overtaken(page, output, act):
    """Holds back the request for `output` that `act` causes, until the block ends."""
    held = []

    def hold_the_first(route):
        if held or output not in route.request.post_data_json["output"]:
            return route.continue_()
        held.append(route)
        return page.evaluate("window.held = true")

    page.route(CALLBACKS, hold_the_first)
    act()
    page.wait_for_function("window.held")
    yield
    with page.expect_event("requestfinished", lambda request: request == held[0].request):
        held[0].continue_()
    settle(page)


def test_a_tab_is_not_emptied_by_the_answer_for_the_tab_before(page):
    explore(page)
    expect(tab(page, "Dispatch")).to_contain_text("Wind B")
    with overtaken(page, '{"tab"', lambda: tab(page, "Costs")):
        expect(panel := tab(page, "Outages")).to_contain_text("Lose each branch")
    assert "Lose each branch" in panel.inner_text()


def test_the_last_keystroke_counts(page):
    explore(page)
    bus, drafted = (
        field(page, "Wind B: bus"),
        "dash_component_api.getLayout('draft').props.data.plants[4].bus",
    )
    with overtaken(page, "draft.data", lambda: bus.fill("99")):
        bus.fill("19")
        page.wait_for_function(f"{drafted} === '19'")
    assert page.evaluate(drafted) == "19"


def test_a_button_press_outlasts_a_keystroke_and_counts_once(page):
    explore(page, "/?scenario=ieee30")
    with overtaken(page, "draft.data", page.get_by_role("button", name="Wind", exact=True).click):
        field(page, "Loss").fill("25")
        expect(field(page, "Wind 1: bus")).to_be_visible()
    field(page, "Loss").fill("26")
    run(page)
    request = page.request.get(page.url + "/export/json").json()["request"]
    assert (len(request["scenario"]["plants"]), request["weights"]["loss_mw"]) == (1, 26)


def test_an_edited_cell_outlasts_a_button_press_and_can_be_undone(page):
    explore(page, "/?scenario=ieee30")
    cell = tab(page, "Network").locator("[row-index='0'] [col-id='load_mw']")
    with overtaken(page, "draft.data", lambda: edit_cell(cell, "10")):
        page.get_by_role("button", name="Wind", exact=True).click()
        expect(field(page, "Wind 1: bus")).to_be_visible()
    expect(page.locator("#summary")).to_contain_text("293.4 MW")
    page.get_by_role("button", name="Undo table edits").click()
    expect(cell).to_have_text("0")
    expect(page.locator("#summary")).to_contain_text("283.4 MW")


def test_a_choice_outlasts_the_next_request_for_a_frame(page):
    explore(page)
    run(page)
    expect(page.locator("#check")).to_contain_text("agrees")
    with overtaken(page, "explore-frame", page.get_by_text("Nodal price", exact=True).click):
        page.evaluate("dash_clientside.set_props('explore-tick', {data: 1})")
        expect(page.locator("#diagram")).to_contain_text("Price (USD/MWh)")


def test_two_quick_presses_both_count_and_mean_the_plants_that_were_shown(page):
    explore(page)
    with overtaken(page, "draft.data", page.get_by_role("button", name="Remove Solar A").click):
        page.get_by_role("button", name="Remove Solar C").click()
        expect(field(page, "Solar C: bus")).to_have_count(0)
    names = page.evaluate("dash_component_api.getLayout('draft').props.data.plants.map(plant => plant.name)")
    assert names == ["Solar B", "Wind A", "Wind B"]


def test_two_quick_downloads_both_arrive(page):
    explore(page)
    names, panel = [], tab(page, "Export")
    page.on("download", lambda started: names.append(started.suggested_filename))
    expect(panel).to_contain_text("Scenario (JSON)")
    with page.expect_download(lambda started: started.suggested_filename.endswith("mod1.json")):
        page.evaluate(
            """async () => {
                document.querySelector("[data-action='save point xlsx']").click();
                await new Promise(resolve => setTimeout(resolve, 20));
                document.querySelector("[data-action='save scenario']").click();
            }"""
        )
    assert names == ["ieee30-mod1-point.xlsx", "ieee30-mod1.json"]
