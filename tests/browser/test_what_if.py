"""The sliders, and the preview that lets the board follow them."""

import pytest
from playwright.sync_api import expect

import opfdash
from tests.browser.steps import choose, explore, field, run, tab, traces

MARKS = """() => [...document.querySelectorAll("#voltages .point, #loadings .point path")].flatMap(mark => {
    const box = mark.getBoundingClientRect();
    return [box.x, box.y];
})"""


def objective(page):
    return page.locator(".tile-objective strong")


def shows(page, scenario):
    expect(objective(page)).to_have_text(f"{opfdash.solve(scenario, algorithm='ipopt').objective:,.2f}")


def hold_at(page, slider, share):
    box = slider.bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    return float(slider.input_value())


def test_the_board_follows_the_load_slider_before_it_is_let_go(page, mod1):
    explore(page)
    slider = page.get_by_role("slider", name="Load level slider")
    expect(slider).to_be_in_viewport(ratio=1)
    shows(page, mod1.replace(load_scale=hold_at(page, slider, 0.3)))
    level = hold_at(page, slider, 0.4)
    shows(page, mod1.replace(load_scale=level))
    expect(page.locator(".tile-feasible strong")).to_have_text("Feasible")
    moved = page.evaluate(MARKS)

    page.mouse.up()
    expect(page.get_by_role("switch")).to_be_checked()
    expect(field(page, "Load level (×)")).to_have_value(f"{level:g}")
    expect(page.locator("#summary")).to_contain_text(f"{283.4 * level:.6g} MW")
    page.wait_for_function("dash_component_api.getLayout('shown').props.data.reference")
    page.reload()
    expect(page.locator("#status")).to_contain_text("What-if by")
    expect(page.locator("#loadings .point").first).to_be_attached()
    assert moved == pytest.approx(page.evaluate(MARKS), abs=1.5)  # where Plotly itself puts them
    assert traces(page, "convergence")

    page.get_by_text("Conditions").click()
    field(page, "Load level (×)").fill("1.2")
    expect(slider).to_have_value("1.2")


def test_the_size_slider_scales_a_plant_with_its_limits(page, mod1):
    explore(page)
    page.get_by_label("Plant to resize").select_option("Wind B")
    slider = page.get_by_role("slider", name="Plant size slider")
    expect(slider).to_have_value("24")
    slider.fill("48")
    doubled = {"rated_mw": 48, "p_min_mw": 20, "p_max_mw": 80, "q_min_mvar": -30, "q_max_mvar": 88}
    shows(page, mod1.change("plants", 4, **doubled))
    expect(page.get_by_role("button", name="Undo edits")).to_be_visible()
    page.get_by_role("button", name="Edit Wind B").click()
    expect(field(page, "Most (MW)")).to_have_value("80")
    expect(field(page, "Wind B: rated MW")).to_have_value("48")
    page.get_by_role("button", name="Undo edits").click()
    expect(slider).to_have_value("24")
    choose(page, field(page, "Scenario"), "thermal only")
    expect(slider).to_be_hidden()


def test_a_what_if_arrives_even_if_its_preview_does_not(new_page, server, mod1):
    page = new_page(server.url, tolerated=("ERR_FAILED",))
    page.route("**/what-if", lambda route: route.abort())
    explore(page)
    page.get_by_role("slider", name="Load level slider").fill("0.9")
    shows(page, mod1.replace(load_scale=0.9))


def test_an_interior_point_run_replays_its_iterations(page):
    explore(page, "/?scenario=ieee30")
    field(page, "Methods").press("Backspace")
    choose(page, field(page, "Methods"), "Interior point")
    run(page)
    steps = page.request.get(page.url + "/export/json").json()
    assert steps["request"]["algorithms"] == ["interior"]
    expect(tab(page, "Dispatch")).to_contain_text("G1")
    final = objective(page).inner_text()
    page.get_by_role("slider", name="Iteration").press("Home")
    expect(page.locator("#status")).to_contain_text("iteration 0 of")
    expect(objective(page)).not_to_have_text(final)
