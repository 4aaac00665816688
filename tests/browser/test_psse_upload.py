from playwright.sync_api import expect

import opfdash
from tests.browser.steps import choose, explore, field
from tests.browser.test_files_and_history import upload
from tests.formats.test_psse import RAW, read, solved_text


def test_a_raw_file_is_checked_and_its_ranges_become_controls(page):
    explore(page)
    upload(page, "network-upload", "old.raw", RAW.replace("100.0, 33", "100.0, 30").encode())
    expect(page.locator("#upload-problem")).to_contain_text("revision 30")
    upload(page, "network-upload", "solved.raw", solved_text(opfdash.evaluate(read())).encode())
    expect(page.locator("#self-check")).to_contain_text("reproduces the file's stored voltages")
    expect(page.locator("#summary")).to_contain_text("3 controls")
    page.locator("aside").get_by_text("Conditions", exact=True).click()
    choose(page, field(page, "Adjust taps and shunts"), "Yes")
    expect(page.locator("#summary")).to_contain_text("5 controls")
