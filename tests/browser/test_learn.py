import re

from playwright.sync_api import expect

import opfdash
from tests.browser.steps import choose, field


def lesson(page, number):
    page.goto(f"/learn/{number}")
    expect(page.locator(".story mjx-container svg").first).to_be_visible()  # rendered with no other host
    return page.locator("#lesson-answer")


def slide(page, name, key):
    page.get_by_role("slider", name=name, exact=True).press(key)


def open_in_explore(page, scenario, case):
    page.get_by_role("link", name="Open this set-up").click()
    expect(field(page, "Scenario")).to_have_value(re.compile(scenario))
    expect(field(page, "Case")).to_have_value(re.compile(f"Case {case}:"))


def test_be_the_operator(page, ieee30):
    answer = lesson(page, 1)
    expect(answer).to_contain_text(f"Feasible at {opfdash.evaluate(ieee30).objective:.2f} USD/h")
    expect(answer).to_contain_text("optimum of 837.22")
    slide(page, "PG2", "Home")
    expect(answer).to_contain_text("Infeasible, so it does not score: G1 at bus 1: active power")
    open_in_explore(page, "thermal only", 5)
    expect(page.locator("#messages")).to_contain_text("Infeasible: G1 at bus 1")


def test_how_grom_searches(page, ieee30):
    answer = lesson(page, 2)
    for phase in (1, 2, 3):
        page.get_by_role("button", name="Next phase").click()
        expect(answer).to_contain_text(f"Iteration 1, phase {phase}")
    choose(page, field(page, "Up"), "PG5")
    expect(page.locator(".ytitle")).to_have_text("PG5 (MW)")
    slide(page, "Step", "End")
    expect(answer).to_contain_text(f"the best at {opfdash.solve(ieee30).objective:.2f}")
    open_in_explore(page, "thermal only", 5)


def test_the_best_schedule(page):
    answer = lesson(page, 3)
    expect(answer).to_contain_text("64% of the time")  # the lesson's formula: (3 - 1.6 + 1.5)/(3 + 1.5)
    choose(page, field(page, "Kind"), "Solar")
    slide(page, "Reserve", "End")
    expect(answer).to_contain_text(re.compile("3[01]% of the time"))  # 2.9/9.5, on a grid of 0.1 MW
    expect(page.locator(".figures")).to_contain_text("Irradiance")
    open_in_explore(page, "thermal only", 5)
    expect(page.locator(".disc.solar")).to_have_count(1)


def test_the_weak_penalty(page):
    answer = lesson(page, 4)
    expect(answer).to_contain_text("below the optimum of 837.22. It is infeasible")
    slide(page, "Power of ten", "End")
    expect(answer).to_contain_text("above the optimum")
    open_in_explore(page, "thermal only", 5)
    expect(field(page, "Limits are kept by")).to_have_value("The paper's penalty")


def test_why_location_matters(page):
    answer = lesson(page, 5)
    expect(answer).to_contain_text("At bus 30 the least loss is 1.892 MW (feasible)")
    slide(page, "Bus", "Home")
    expect(answer).to_contain_text("ranks 30 of 30")
    open_in_explore(page, "24 and 30", 1)
    expect(field(page, "Wind B: bus")).to_have_value("1")
