"""A teacher and two students."""

import csv

import pytest
from playwright.sync_api import expect

from benchmarks.server import Server
from tests.browser.steps import choose, download, explore, field, run, settle

MARKUP = "=1+1 <img src=x> **Bob**"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    passwords = {"OPFDASH_PASSWORD": "class", "OPFDASH_TEACHER_PASSWORD": "chalk"}
    with Server(tmp_path_factory.mktemp("server") / "data", env=passwords) as started:
        yield started
        assert started.log() == ""


def test_a_teacher_and_two_students(new_page, server):
    def sign_in(address, password):
        page = new_page(server.url, tolerated=["401"])
        page.goto(address)
        page.get_by_label("password").fill(password)
        page.get_by_role("button", name="Sign in").click()
        return page

    def cells(page, column):
        return page.locator(f".ag-cell[col-id={column}]")

    def hand_in(name, load_level=None):
        page = sign_in(link, "class")
        expect(page.get_by_text("Find the least cost.")).to_be_visible()
        page.get_by_role("link", name="Open the set-up").click()
        expect(field(page, "Load level (×)")).to_have_value("1.05")
        if load_level:
            page.get_by_text("Conditions", exact=True).click()
            field(page, "Load level (×)").fill(load_level)
        run(page)
        gap = page.locator(".tile-gap_percent strong").inner_text().removesuffix("%")
        page.get_by_role("link", name="Hand in").click()
        if load_level:
            page.get_by_role("button", name="Hand in").click()
            expect(page.get_by_role("alert")).to_contain_text("Choose a run")
            choose(page, page.locator("#student-run"), "Another problem")
        page.get_by_role("button", name="Hand in").click()
        expect(page.get_by_role("alert")).to_contain_text("Give your name")
        page.get_by_label("Your name").fill(name)
        page.get_by_role("button", name="Hand in").click()
        expect(cells(page, "name")).to_have_text([name])
        return page, gap

    teacher = sign_in("/class", "chalk")
    expect(teacher.get_by_role("heading", name="New exercise")).to_be_visible()
    explore(teacher, "/?scenario=ieee30&case=5")
    teacher.get_by_text("Conditions", exact=True).click()
    field(teacher, "Load level (×)").fill("1.05")
    teacher.wait_for_function("sessionStorage.opfdash.includes('\"1.05\"')")
    teacher.get_by_role("link", name="Class").click()
    teacher.get_by_label("Title").fill("A busy day")
    teacher.get_by_label("Task").fill("Find the least cost.")
    settle(teacher)
    teacher.reload()
    expect(teacher.get_by_label("Task")).to_have_value("Find the least cost.")
    teacher.get_by_role("button", name="Create the exercise").click()
    expect(teacher.locator("#exercise-link")).to_contain_text(f"{server.url}/exercise/")
    link = teacher.locator("#exercise-link").inner_text()
    expect(teacher.get_by_label("Title")).to_have_value("")
    expect(teacher.get_by_text("works only on this computer")).to_contain_text("--host 0.0.0.0")

    ann, anns_gap = hand_in("Ann")
    bob, bobs_gap = hand_in(MARKUP, "0.9")
    expect(bob.locator("#hand-in-message")).to_contain_text("differs from the exercise's in: load level")
    bob.get_by_role("link", name="Runs", exact=True).click()
    expect(cells(bob, "title")).to_have_count(1)
    ann.goto(teacher.url)
    expect(ann.get_by_label("The teacher's password")).to_be_visible()

    teacher.get_by_role("link", name="Refresh").click()
    expect(cells(teacher, "name")).to_have_text([MARKUP, "Ann"])
    expect(cells(teacher, "problem")).to_have_text(["differs: load level", "as set"])
    expect(cells(teacher, "feasible")).to_have_text(["yes", "yes"])
    expect(cells(teacher, "gap_percent")).to_have_text([bobs_gap, anns_gap])
    file = download(teacher, teacher.get_by_role("link", name="CSV"))
    lines = [line for line in file.path().read_text("utf-8-sig").splitlines() if not line.startswith("#")]
    assert file.suggested_filename == "A-busy-day-hand-ins.csv"
    assert [row["Name"] for row in csv.DictReader(lines)] == [f"'{MARKUP}", "Ann"]

    teacher.get_by_role("link", name="Open", exact=True).last.click()
    expect(teacher.locator(".tile-gap_percent strong")).to_have_text(f"{anns_gap}%")
    teacher.get_by_role("link", name="Class").click()
    expect(teacher.get_by_text("someone else's run")).to_be_visible()
    teacher.get_by_role("button", name="Sign out").click()
    expect(teacher.get_by_role("link", name="Class")).to_have_count(0)
