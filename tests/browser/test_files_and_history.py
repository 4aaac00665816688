import re
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.server import Server
from opfdash import caps
from tests.browser.steps import click_bus, download, edit_cell, explore, field, press_and_wait, run, tab

CASE = Path(__file__).parents[1] / "formats" / "cases" / "five_bus.m"


def upload(page, control, name, content):
    page.locator(f"#{control} input").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )


def tick(page, *rows):
    for row in rows:
        page.locator(f"#runs [row-index='{row}'] input[type=checkbox]").click()


def test_upload_a_network_add_a_plant_run_and_download_the_report(page, tmp_path):
    explore(page)
    upload(page, "network-upload", "broken.m", CASE.read_bytes() + b"\nmpc.bus(2, 3) = rand();\n")
    expect(page.locator("#upload-problem")).to_contain_text("line")
    (tmp_path / "huge.m").write_bytes(bytes(caps.FILE_BYTES + 1))
    page.locator("#network-upload input").set_input_files(tmp_path / "huge.m")
    expect(page.locator("#notice")).to_contain_text("larger than the limit of 25 MB")
    upload(page, "network-upload", CASE.name, CASE.read_bytes())
    expect(page.locator("#summary")).to_contain_text("5 buses")
    expect(page.locator("#notes")).to_contain_text("Assumed on import")
    page.wait_for_function(
        "document.querySelector('#diagram .js-plotly-plot')?.data?.at(-1)?.customdata?.length === 5"
    )
    click_bus(
        page, page.evaluate("document.querySelector('#diagram .js-plotly-plot').data.at(-1).customdata[3]")
    )
    page.get_by_role("button", name="Add wind here").click()
    field(page, "Wind 1: name").fill("</script><i>Ridge")
    run(page)
    expect(page.locator(".tile-feasible strong")).to_have_text("Feasible")
    expect(page.locator("#check")).to_contain_text("agrees")

    download(page, tab(page, "Export").get_by_role("link", name="Report")).save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1 + p")).to_contain_text("Feasible. Objective")
    expect(page.locator(".js-plotly-plot")).to_have_count(4)
    expect(page.get_by_role("cell", name="</script><i>Ridge").first).to_be_visible()


def test_plant_tables_and_scenarios_go_out_and_come_back(page):
    explore(page)
    page.get_by_text("Plant table").click()
    template = download(page, page.get_by_role("button", name="CSV")).path().read_bytes()
    upload(page, "plants-upload", "plants.csv", b"kind;bus;rated_mw\nwind;99;5")
    expect(page.locator("#plants-problem")).to_contain_text("99 does not exist")
    expect(field(page, "Wind B: bus")).to_have_value("30")
    upload(page, "plants-upload", "plants.csv", template.replace(b"Wind B", b"Coast"))
    field(page, "Coast: bus").fill("21")
    expect(page.locator("#plants-problem")).to_contain_text("Loaded 5 plants")
    saved = download(page, tab(page, "Export").get_by_role("button", name="Scenario")).path().read_bytes()
    explore(page, "/?scenario=ieee30")
    upload(page, "network-upload", "mine.json", saved)
    expect(field(page, "Coast: bus")).to_have_value("21")


def test_the_runs_page(page):
    explore(page)
    run(page)
    field(page, "Wind B: bus").fill("7")
    expect(page.locator(".pill")).to_be_visible()
    run(page)
    best = page.locator(".tile-objective strong").inner_text()
    page.get_by_role("link", name="Runs").click()
    rows = page.locator("#runs [role=gridcell][col-id=title]")
    expect(rows).to_have_count(2)
    with page.expect_response(lambda response: "cellValueChanged" in (response.request.post_data or "")):
        edit_cell(page.locator("#runs [row-index='0'] [col-id=name]"), "Near the city")
    page.reload()
    tick(page, 0, 1)
    page.get_by_role("button", name="Compare two").click()
    expect(page.locator("#side-by-side")).to_contain_text("B: Near the city")
    expect(page.locator("#side-by-side")).to_contain_text("B (feasible)")
    page.get_by_label("Search").fill("city")
    expect(rows).to_have_count(1)
    exported = download(page, page.locator("#runs").get_by_role("link", name="JSON")).path().read_bytes()

    page.reload()
    tick(page, 0, 1)
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(rows).to_have_count(0)
    upload(page, "run-upload", "run.json", exported[:-20])
    expect(page.locator("#runs-message .error")).to_contain_text("run.json")
    upload(page, "run-upload", "run.json", exported)
    expect(page.locator("#runs")).to_contain_text("Near the city")
    tick(page, 0)
    page.get_by_role("button", name="Repeat").click()
    expect(page.locator("#state")).to_have_text("Done")
    expect(page.locator(".tile-objective strong")).to_have_text(best)


def test_another_browser_can_only_read_a_run(page, new_page, server):
    page.goto("/compare")
    field(page, "Seeds").fill("1000")
    press_and_wait(page, "#study-start", "Running")
    other = new_page(server.url)
    other.goto(page.url)
    expect(other.locator("#state")).to_have_text("Running")
    expect(other.locator("#study-stop")).to_be_disabled()
    other.get_by_role("link", name="Runs").click()
    expect(other.locator("#runs")).to_contain_text("No runs yet")
    page.click("#study-stop")
    expect(page.locator("#state")).to_have_text("Stopped")


def test_signing_in_leads_to_the_page_asked_for(new_page, tmp_path):
    with Server(tmp_path / "data", env={"OPFDASH_PASSWORD": "open sesame"}) as guarded:
        page = new_page(guarded.url, tolerated=("401",))
        page.goto("/hosting")
        for password, heading in (("wrong", "opfdash"), ("open sesame", "Hosting")):
            page.get_by_label("password").fill(password)
            page.keyboard.press("Enter")
            expect(page.locator("h1")).to_have_text(heading)
            expect(page.get_by_role("alert")).to_have_count(int(password == "wrong"))
        page.close()


def test_edits_outlast_their_run_and_a_deleted_set_up_is_reported(page):
    def delete_all_and_return():
        page.get_by_role("link", name="Runs").click()
        tick(page, 0)
        page.once("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Delete").click()
        expect(page.locator("#runs [role=gridcell][col-id=title]")).to_have_count(0)
        page.get_by_role("link", name="Explore", exact=True).click()

    explore(page)
    field(page, "Wind B: bus").fill("7")
    expect(page.get_by_role("button", name="Undo edits")).to_be_visible()
    run(page)
    delete_all_and_return()
    expect(field(page, "Wind B: bus")).to_have_value("7")
    expect(page.locator("#upload-problem")).to_be_empty()

    run(page)
    address = page.url
    explore(page, "/?scenario=ieee30")
    page.goto(address)
    expect(field(page, "Scenario")).to_have_value(re.compile("from a saved run"))
    delete_all_and_return()
    expect(page.locator("#upload-problem")).to_contain_text("has been deleted")
    expect(field(page, "Wind B: bus")).to_have_value("30")
