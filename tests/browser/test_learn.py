import re

from playwright.sync_api import expect

import opfdash
from opfdash.model import costs
from opfdash.web.pages.learn import searching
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
    expect(answer).to_contain_text("local optimum of 837.22")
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
    expect(answer).to_contain_text("above the local optimum of 837.22")
    open_in_explore(page, "thermal only", 5)


def test_the_best_schedule(page):
    answer = lesson(page, 3)
    expect(answer).to_contain_text("64% of the time")  # the lesson's formula: (3 - 1.6 + 1.5)/(3 + 1.5)
    expect(answer).to_contain_text("61.07 USD/h, against 60.00 with no plant")
    expect(answer).not_to_contain_text("Reserve costs less")
    slide(page, "Reserve", "Home")
    expect(answer).to_contain_text("Reserve costs less than thermal power")
    choose(page, field(page, "Kind"), "Solar")
    slide(page, "Reserve", "End")
    expect(answer).to_contain_text(re.compile("3[01]% of the time"))  # 2.9/9.5, on a grid of 0.1 MW
    expect(page.locator(".figures")).to_contain_text("Irradiance")
    open_in_explore(page, "thermal only", 5)
    expect(page.locator(".disc.solar")).to_have_count(1)


def test_the_weak_penalty(page):
    answer = lesson(page, 4)
    expect(answer).to_contain_text("below the local optimum of 837.22. It is infeasible")
    expect(answer).to_contain_text("With feasibility rules it ends feasible")
    slide(page, "Power of ten", "End")
    expect(answer).to_contain_text("above the local optimum of 837.22. It is infeasible")
    open_in_explore(page, "thermal only", 5)
    expect(field(page, "Limits are kept by")).to_have_value("The paper's penalty")


def test_why_location_matters(page):
    answer = lesson(page, 5)
    expect(answer).to_contain_text(
        "At bus 30 the least loss found is 1.892 MW at the scheduled output (feasible)"
    )
    expect(answer).to_contain_text("scheduled at 14.0 MW. It is rated at 24 MW, and its wind gives 11.9 MW")
    slide(page, "Bus", "Home")
    expect(answer).to_contain_text("ranks 30 of 30")
    open_in_explore(page, "24 and 30", 1)
    expect(field(page, "Wind B: bus")).to_have_value("1")


def test_the_operators_advice_lowers_the_cost_and_stays_feasible(ieee30):
    start = opfdash.evaluate(ieee30)
    dispatch = start.controls | {"PG5": 21, "PG13": 18, "PG11": 19, "PG8": 35}
    voltages = {name: value + 0.01 for name, value in dispatch.items() if name.startswith("VG")}
    shifted = opfdash.evaluate(ieee30, controls=dispatch)
    raised = opfdash.evaluate(ieee30, controls=dispatch | voltages | {"TS15": 0.98})
    assert (shifted.feasible, raised.feasible) == (True, True)
    assert raised.objective < shifted.objective < start.objective


def test_phase_2_moves_no_member_after_the_second_iteration():
    members = [x for x, _ in searching.recording()]
    moving = [step for step in range(2, len(members), 3) if (members[step] != members[step - 1]).any()]
    assert moving == [2, 5]


def test_the_losses_quoted_at_the_mean_output(mod1):
    for row, plant in enumerate(mod1.plants):
        mean = costs.mean_power(plant)
        mod1 = mod1.change("plants", row, p_min_mw=mean, p_max_mw=mean)
    best, second, third, worst = (
        opfdash.solve(mod1.change("plants", 4, bus=bus), case=1, algorithm="ipopt").objective
        for bus in (5, 30, 7, 1)
    )
    assert (round(best, 1), round(worst, 1)) == (5.1, 6.1)
    assert second < third


def test_a_lesson_keeps_the_students_work(page):
    answer = lesson(page, 2)
    page.get_by_role("button", name="Next phase").click()
    choose(page, field(page, "Up"), "PG5")
    expect(page.locator(".ytitle")).to_have_text("PG5 (MW)")
    page.get_by_role("link", name="1. Be the operator").click()
    slide(page, "PG2", "Home")
    expect(answer).to_contain_text("Infeasible")
    open_in_explore(page, "thermal only", 5)
    page.get_by_role("link", name="Learn", exact=True).click()
    expect(answer).to_contain_text("Infeasible")
    lesson(page, 2)
    expect(answer).to_contain_text("Iteration 1, phase 1")
    expect(field(page, "Up")).to_have_value("PG5")
