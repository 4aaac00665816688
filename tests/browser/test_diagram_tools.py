from playwright.sync_api import expect

from opfdash.formats.scenario_file import write_scenario
from tests.browser.steps import explore, traces
from tests.browser.test_files_and_history import upload
from tests.core.test_diagram import chain, network


def test_find_a_bus_and_choose_a_voltage_level(page):
    def bus(number):
        return {"name": "<i>Mühle" if number == 70 else "", "base_kv": 110 if number < 4 else 20}

    explore(page)
    upload(page, "network-upload", "feeder.json", write_scenario(network(chain(90), bus=bus)))
    search, labels = page.get_by_label("Find a bus"), page.locator(".bus-labels text")
    search.fill("nowhere")
    search.press("Enter")
    expect(page.locator(".diagram-tools")).to_contain_text("No such bus")
    search.fill("muhle")
    search.press("Enter")
    expect(page.locator(".bus-labels .found")).to_have_text("70 <i>Mühle")
    expect(labels).to_have_count(9)
    page.get_by_role("combobox", name="Voltage level").select_option("colour")
    expect(page.locator("#diagram .legend")).to_contain_text("110 kV")
    page.get_by_role("combobox", name="Voltage level").select_option("110")
    assert sum(x is not None for x in traces(page, "diagram")[-1]["x"]) == 3


def test_a_large_diagram_slides_while_dragged_and_stays_where_it_is_dropped(page):
    explore(page)
    upload(page, "network-upload", "feeder.json", write_scenario(network(chain(250))))
    page.wait_for_function(
        "document.querySelector('#diagram .js-plotly-plot')?.data?.at(-1)?.x?.length === 250"
    )
    traces(page, "diagram")
    plot = page.locator("#diagram .js-plotly-plot")
    origin, box = "plot => plot._fullLayout.xaxis.l2p(0)", plot.bounding_box()
    before = plot.evaluate(origin)
    page.mouse.move(box["x"] + 100, box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 80, steps=3)
    assert plot.evaluate(origin) == before
    expect(plot.locator(".main-svg").first).to_have_css("translate", "60px")
    page.mouse.up()
    page.wait_for_function(
        f"([plot, x]) => Math.abs(({origin})(plot) - x) < 1", arg=[plot.element_handle(), before + 60]
    )
