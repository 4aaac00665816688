from playwright.sync_api import expect

from tests.browser.steps import choose, field, press_and_wait, settle

HOURS = "time,load,mast (m/s)\n" + "".join(
    f"01/02/2024 {hour}:00,{'' if hour == 5 else 0.7},{4 + hour % 7}\n" for hour in range(24)
)


def upload(page):
    file = {"name": "<b>site.csv", "mimeType": "text/csv", "buffer": HOURS.encode()}
    page.set_input_files("#series-upload input", file)


def test_an_upload_is_shown_assigned_and_kept_with_its_study(page, new_page, server):
    page.goto("/year")
    expect(page.locator("#study-summary")).to_contain_text("Press Start")
    upload(page)
    expect(page.locator("#series-problem")).to_contain_text("ambiguous")
    page.get_by_text("Using the series", exact=True).click()
    choose(page, field(page, "Date order"), "Day first")
    upload(page)
    previews = page.locator("#series-previews")
    expect(previews).to_contain_text("<b>site.csv")
    expect(previews).to_contain_text("24 hours; 2024-02-01 00:00")
    expect(previews).to_contain_text("1 h filled")
    expect(previews.locator(".js-plotly-plot")).to_have_count(2)
    expect(page.locator("#series-fits")).to_contain_text("weibull_k,weibull_c")
    choose(page, field(page, "mast (m/s)"), "wind")
    settle(page)
    press_and_wait(page, "#study-start")
    expect(page.locator("#study-notes")).to_contain_text("follows column 'mast (m/s)'")
    address = page.url

    page.once("dialog", lambda dialog: dialog.accept())
    previews.get_by_role("button", name="Delete").click()
    expect(previews).to_contain_text("Without a file")
    expect(page.locator(".pill")).to_have_text("Stale")

    reader = new_page(server.url)
    reader.goto(address)
    expect(reader.locator("#series-previews")).to_contain_text("as in this study")
    expect(reader.locator("#state")).to_have_text("Done")
    settle(reader)
    expect(reader.locator(".pill")).to_have_count(0)

    reader.get_by_placeholder("Choose an uploaded file").press("Backspace")
    expect(reader.locator("#series-previews")).to_contain_text("Without a file")
    upload(reader)
    reader.wait_for_function("JSON.parse(sessionStorage.opfdash).with_series?.series.length === 1")
    reader.get_by_role("link", name="Hosting").click()
    expect(reader.locator("h1")).to_have_text("Hosting")
    expect(reader.locator("#series-previews")).to_contain_text("24 hours")


def test_the_chosen_files_follow_to_the_next_study_until_they_are_removed(page):
    def go_to(name):
        settle(page)
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator("h1")).to_have_text(name)

    previews = page.locator("#series-previews")
    page.goto("/hosting")
    expect(previews).to_contain_text("Without a file")
    go_to("Year")
    page.get_by_text("Using the series", exact=True).click()
    choose(page, field(page, "Date order"), "Day first")
    upload(page)
    choose(page, field(page, "mast (m/s)"), "Wind B")
    page.wait_for_function(
        "JSON.stringify(JSON.parse(sessionStorage.opfdash).with_series)?.includes('Wind B')"
    )
    go_to("Siting")
    expect(page.locator("#study-summary")).to_contain_text("over a year")
    expect(previews).to_contain_text("24 hours")
    go_to("Hosting")
    expect(previews).to_contain_text("24 hours; 2024-02-01 00:00")
    expect(previews.locator(".mantine-Pill-root")).to_have_text("Wind B")
    expect(page.locator("#series-upload")).to_be_in_viewport()

    field(page, "Candidate buses").fill("3, 7")
    choose(page, field(page, "Scenario"), "IEEE 30-bus, thermal only")
    expect(page.locator("#study-problems")).to_contain_text("no plant is called")
    expect(previews.locator(".mantine-Pill-root")).to_have_text("Wind B")
    expect(field(page, "Candidate buses")).to_have_value("3, 7")

    page.get_by_placeholder("Choose an uploaded file").press("Backspace")
    page.wait_for_function("JSON.parse(sessionStorage.opfdash).with_series.series.length === 0")
    go_to("Year")
    expect(previews).to_contain_text("Without a file")

    page.get_by_role("link", name="Runs", exact=True).click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete <b>site.csv").click()
    expect(page.locator("#networks")).not_to_contain_text("site.csv")
