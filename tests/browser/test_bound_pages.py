import re

from playwright.sync_api import expect

from tests.browser.steps import choose, explore, field, run, traces


def test_a_run_is_followed_by_its_bound(page):
    explore(page, "/?scenario=ieee30&case=5")
    expect(page.locator("#bound")).to_have_count(0)
    run(page)
    sentence = re.compile(r"^No dispatch can be more than 0\.\d+% better\. The proven lower bound is 837\.1")
    expect(page.locator("#bound")).to_have_text(sentence)
    expect(page.locator("#convergence")).to_contain_text("proven bound")
    drawn = {trace["name"]: trace["y"][-1] for trace in traces(page, "convergence")}
    assert drawn["proven bound"] < drawn["reference"] < drawn["GROM"]
    assert (
        "Proven lower bound on any feasible dispatch: 837.1"
        in page.request.get(f"{page.url}/export/csv").text()
    )
    page.reload()
    expect(page.locator("#bound")).to_have_text(sentence)

    for case, text in ((1, "it is loose for losses"), (4, "There is no proven bound")):
        choose(page, field(page, "Case"), f"Case {case}:")
        run(page)
        expect(page.locator("#bound")).to_contain_text(text)


def test_too_much_load_is_proven_impossible(page):
    explore(page, "/?scenario=ieee30&case=5")
    page.get_by_text("Conditions", exact=True).click()
    field(page, "Load level (×)").fill("1.3")
    run(page)
    expect(page.locator("#bound")).to_contain_text("proven impossible to keep every limit")
    assert "proven impossible" in " ".join(page.request.get(f"{page.url}/export/json").json()["about"])


def test_the_lesson_judges_a_claim(page):
    page.goto("/learn/6")
    answer = page.locator("#lesson-answer")
    expect(answer).to_contain_text(re.compile(r"The paper's 83[\d.]+ is possible"))
    bound = next(trace["y"] for trace in traces(page, 0) if trace["name"] == "proven bound")
    assert bound == sorted(bound)
    assert bound[0] < 800 < 837 < bound[-1]
    claims = {"800": "800 is impossible", "837.2": "837.2 is undecided", "<b>x": "a number, not '<b>x'"}
    for typed, expected in claims.items():
        field(page, "Claimed value").fill(typed)
        expect(answer).to_contain_text(expected)
    field(page, "Claimed value").fill("")
    choose(page, field(page, "Scenario"), "Modified (2)")
    expect(answer).to_contain_text("The paper's 762.7806 is impossible")
    page.get_by_role("link", name="Open this set-up").click()
    expect(field(page, "Case")).to_have_value(re.compile("Case 5:"))
