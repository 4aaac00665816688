import struct

from playwright.sync_api import expect

from tests.browser.steps import choose, download, explore, field, run, settle, tab


def tool(page, chart, name):
    page.locator(chart).hover()
    return page.locator(chart).get_by_role("button", name=name)


def tick_size(page):
    return page.locator("#voltages .ytick text").first.evaluate("text => parseFloat(text.style.fontSize)")


def test_a_chart_fills_the_window_and_downloads_for_print(page):
    explore(page)
    run(page)
    settle(page)
    picture = download(page, tool(page, "#convergence", "Download as PNG"))
    assert picture.suggested_filename == "ieee30-mod1-convergence.png"
    assert struct.unpack(">II", picture.path().read_bytes()[16:24]) == (3000, 1860)
    drawing = download(page, tool(page, "#convergence", "Download as SVG")).path().read_text("utf-8")
    assert all(text in drawing for text in (">Convergence<", ">GROM<", ">reference<", "feasible"))

    small = tick_size(page)
    page.locator(".card:has(#voltages)").get_by_role("button", name="Enlarge the chart").click()
    page.wait_for_function("document.querySelector('#voltages .main-svg').clientHeight > 650")
    assert tick_size(page) > small
    page.keyboard.press("Escape")
    page.wait_for_function("document.querySelector('#voltages .main-svg').clientHeight < 300")
    assert tick_size(page) == small

    page.click("#large-type")
    page.reload()
    expect(page.locator("#state")).to_have_text("Done")
    assert tick_size(page) > small


def test_several_methods_are_listed_and_a_shared_run_opens_on_the_best(page, new_page, server):
    explore(page)
    page.click("#share")
    expect(page.locator("#notice")).to_contain_text("without your own settings")
    page.click("#notice")
    choose(page, field(page, "Methods"), "Interior")
    run(page)
    first = tab(page, "Methods").locator("[row-index='0']").last
    expect(first).to_contain_text("Interior")
    best = first.locator("[col-id='objective']").inner_text()
    page.click("#share")
    expect(page.locator("#notice")).to_contain_text(page.url)

    reader = new_page(server.url)
    explore(reader, page.url)
    expect(reader.locator(".tile-objective strong")).to_have_text(best)
    page.click("#notice")
    page.get_by_role("link", name="Runs").click()
    expect(page.locator("#runs [row-index='0']").last).to_contain_text(f"{best} USD/h, feasible, by Interior")


def test_a_lessons_chart_names_its_problem_and_its_verdict(page):
    page.goto("/learn/1")
    expect(page.locator("#lesson-answer")).to_contain_text("Feasible at")
    drawing = download(page, tool(page, ".figures .card:last-child .chart", "Download as SVG"))
    assert drawing.suggested_filename.startswith("lesson-1-")
    assert all(text in drawing.path().read_text("utf-8") for text in ("ieee30, ", "Feasible at"))
