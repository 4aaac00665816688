"""One line for each technical term, shown on hover and on keyboard focus."""

from typing import Any

from dash import html

GLOSSARY = {
    "scenario": "A network with its loads, units, plants and limits.",
    "plants": "Wind and solar plants. Each promises a schedule, and pays when the weather differs.",
    "objective": "The number that is minimised: a weighted sum of metrics, with no penalty in it.",
    "case": "One of the paper's ten sets of weights.",
    "feasible": "No limit is exceeded by over 0.000001 p.u., at the scheduled output and with no outage.",
    "reference": "A local optimum, found by the interior-point method or by IPOPT. It is not proven global.",
    "lower_bound": "No feasible point has a lower objective. A convex relaxation of the problem proves it.",
    "below_bound": "The printed value lies below the proven bound, so no feasible dispatch here can give it.",
    "gap_percent": "How far a feasible point's objective lies above the reference, a local optimum.",
    "printed": (
        "The value that Nusair and Alasali print for this problem. Some of their solutions break a limit."
    ),
    "total_cost": "Fuel without valve points, the expected cost of wind and solar, and any carbon price.",
    "fuel_cost": "What the thermal units' fuel costs.",
    "wind_cost": "The wind plants' direct cost, plus their expected reserve and penalty costs.",
    "solar_cost": "The solar plants' direct cost, plus their expected reserve and penalty costs.",
    "valve_point_cost": "Extra fuel cost that ripples with output, as steam valves open in turn.",
    "loss_mw": "Active power lost in the branches, with plants at their scheduled output.",
    "emission_t_h": "What the thermal units emit, in tonnes an hour, with plants at their scheduled output.",
    "voltage_deviation": "The sum of |V − 1| over the buses without a unit.",
    "l_max": "An indicator of voltage stress, 0 at no load. It ignores reactive limits, so it is no margin.",
    "diagram": (
        "Bars and dots are buses, G is a thermal unit, W wind and S solar. Arrows follow active power."
    ),
    "convergence": "The best objective so far, or each interior-point iterate's. Dotted while infeasible.",
    "vm_pu": "Voltage as a share of its nominal value (per unit, p.u.).",
    "voltage_profile": "Each bus's voltage within its shaded limits. Squares host a unit.",
    "loading_percent": "A branch's apparent power at its busier end, as a share of its rating.",
    "prices": "A nodal price is what one more MW of load at that bus would cost, at the reference optimum.",
    "p_mw": "Active power: the part that does work.",
    "q_mvar": "Reactive power: the part that holds voltages up.",
    "control": "PG is a unit's output, VG its voltage, QG its reactive power, QC a shunt and TS a tap.",
    "state": "A binding limit is just met, and may hold the objective back. A violated one is exceeded.",
    "algorithms": "GROM is the paper's. Interior point and IPOPT use derivatives; the rest, a population.",
    "seed": "Starts the random numbers. The same seed gives the same result.",
    "population": "How many candidate solutions a method keeps.",
    "iterations": "Rounds in which the whole population is updated.",
    "evaluations": "Power flows solved. Some methods use two for each member in an iteration.",
    "constraints": "Feasibility rules always prefer a feasible point. The paper adds a weak penalty instead.",
    "polish": "Finish with IPOPT, starting from the best point of the search.",
    "pace": "Watch slows the real run to about five seconds. Reported time is computing time only.",
    "what_if": "Find the optimum again whenever an input changes. The result is not saved.",
    "plant_size": "The plant whose rating the slider sets. Its given limits scale with it.",
    "baseline": "A pinned result, to which later results are compared.",
    "load_scale": "Multiplies active and reactive load.",
    "carbon_price": "Charged on emissions, as part of the total cost.",
    "unit_vm_min_pu": "Replaces a bus's lower voltage limit while it hosts a unit or plant.",
    "unit_vm_max_pu": "Replaces a bus's upper voltage limit while it hosts a unit or plant.",
    "adjust_taps_and_shunts": "Whether taps and shunts that have a range are controls, or stay fixed.",
    "tap_step": "Transformer ratios move in steps of this size. Empty means continuously.",
    "shunt_step_mvar": "Switched capacitors move in steps of this size. Empty means continuously.",
    "outages": "Branches and units that are switched off.",
    "rated_mw": "The plant's nameplate output.",
    "p_min_mw": "The least that may be scheduled.",
    "p_max_mw": "The most that may be scheduled. Empty means a plant's rating, or no limit for a unit.",
    "q_min_mvar": (
        "The lowest reactive output; negative absorbs. For a plant, empty means a third of its rating."
    ),
    "q_max_mvar": "The most reactive power supplied. For a plant, empty means a third of its rating.",
    "power_factor": "Fixes reactive power in proportion to output: positive supplies, negative absorbs.",
    "scheduled_mw": "The output that the optimiser chose. The result holds at this output.",
    "mean_available_mw": "What the weather makes available, on average.",
    "takes_rating": (
        "Whether the full rating can be fed in with no outage, if other plants and controls make room."
    ),
    "underpriced": "Reserve costs less than power here, so the plant is credited for power it does not have.",
    "turned_down_mw": "How far the plants already there run below their ratings at this point.",
    "emergency_mva": "What a branch may carry after an outage. Empty means its normal rating.",
    "uncovered_mw": "Supply that the thermal units lack the headroom to replace. Negative is a surplus.",
    "marginal_percent": "Samples that exceed it by under 1% of a rating, or 0.005 p.u. of voltage.",
    "direct_price": "Paid for each scheduled MWh.",
    "reserve_price": "Paid for each MWh by which the weather falls short of the schedule.",
    "penalty_price": "Paid for each MWh that was available but not scheduled.",
    "weibull_k": "The shape of the wind speed's distribution. Higher is steadier.",
    "weibull_c": "The scale of the wind speed's distribution, usually a little above the mean speed.",
    "cut_in_speed": "Below this wind speed the turbines give nothing.",
    "rated_speed": "From this wind speed the turbines give their rating.",
    "cut_out_speed": "Above this wind speed the turbines shut down.",
    "irradiance_mu": "The mean of the logarithm of irradiance in W/m². 6 means a median of 403 W/m².",
    "irradiance_sigma": "The spread of the logarithm of irradiance.",
    "knee_irradiance": "Below this irradiance, output falls with its square.",
    "capped": "Whether output stops at the rating in very bright sun. The paper's does not.",
    "tap": "A transformer's ratio, on its from side. Give it a range to make it a control.",
    "shunt_mvar": "A capacitor's output at 1 p.u. Give it a range to make it a control.",
    "rating_mva": "The most apparent power that a branch may carry. Empty means unrated.",
    "mean_rank": "The method's average place among all methods, seed by seed. 1 is best.",
    "p_value": "The chance of a difference at least this large if the two methods were equally good.",
    "p_holm": "The p-value, raised to allow for testing every pair of methods.",
    "std": "The standard deviation of the feasible runs.",
    "shares_bus": "Another unit or plant stands at the same bus.",
    "limit": "The limit that matters here.",
    "capacity_mw": (
        "The most that one new plant can feed in at this bus within all limits, with every control free."
    ),
    "on_front": "No other point found is as good in both metrics.",
    "compromise": "The point of the front nearest to the best of both metrics.",
    "severity": "The violations, the load cut off and the supply not covered, added up in per unit.",
}


def term(key: str, label: str, focusable: bool = True) -> Any:
    """The label, explained if the glossary has the key. assets/tooltip.js shows the line."""
    return explain(label, GLOSSARY[key], focusable) if key in GLOSSARY else label


def explain(label: str, line: str, focusable: bool = True) -> Any:
    tip: dict[str, Any] = {"data-tip": line}
    return html.Span(label, className="term", tabIndex=0 if focusable else None, **tip)
