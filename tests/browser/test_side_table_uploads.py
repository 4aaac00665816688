from playwright.sync_api import expect

from tests.browser.steps import explore
from tests.browser.test_files_and_history import upload


def test_costs_and_coordinates_are_added_and_stray_rows_shown(page):
    explore(page)
    page.get_by_text("Costs and coordinates").click()
    upload(page, "costs-upload", "costs.csv", b"bus,linear\n99,1")
    expect(page.locator("#costs-problem")).to_contain_text("No row of costs.csv matches")
    upload(page, "costs-upload", "costs.csv", b"bus,name,linear\n1,,12\n99,<i>x,1")
    expect(page.locator("#side-tables")).to_contain_text("row 3 ('<i>x' at bus 99)")
    page.get_by_text("Costs and coordinates").click()
    rows = "".join(f"{bus},{50 + bus % 6},{bus // 6}\n" for bus in range(1, 31))
    upload(page, "coordinates-upload", "places.csv", f"bus,lat,lng\n{rows}".encode())
    expect(page.locator("#side-tables")).to_contain_text("30 of 30 buses")
    expect(page.locator("#side-tables")).to_contain_text("costs.csv")
