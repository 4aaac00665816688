"""Lesson 3: the cost of promising uncertain power."""

from typing import Any

import numpy as np

from opfdash.figures import style
from opfdash.figures.costs import PART_COLOURS
from opfdash.figures.style import BLUE, GREEN, GREY, Figure, axis
from opfdash.model import costs
from opfdash.model.grid import Floats
from opfdash.model.units import Plant
from opfdash.web.components.fields import Form, Values
from opfdash.web.components.widgets import hint, section
from opfdash.web.pages.draft import Draft, View, plant_values
from opfdash.web.pages.learn.lesson import FORM, Answer, Lesson, slider

_RATED_MW = 20.0


def controls() -> list[Any]:
    prices = {"direct": 1.6, "reserve": 3.0, "penalty": 1.5, "thermal": 3.0}
    return [
        section(
            "A 20 MW plant",
            Form(FORM, {}).select("kind", "Kind", {"wind": "Wind", "solar": "Solar"}, hidden=True),
            slider("resource", "Resource (×)", 0.5, 1.5, 1, 0.05),
            hint("Multiplies the wind speed or the irradiance, not the power."),
        ),
        section(
            "Prices (USD/MWh)",
            *(slider(name, name.title(), 0, 8, price, 0.1) for name, price in prices.items()),
            hint("In Explore, the network's own units set the thermal price."),
        ),
    ]


def _weather(plant: Plant) -> list[Figure]:
    if plant.is_wind:
        x, name = np.linspace(0.01, 30, 301), "Wind speed (m/s)"
        k, c = plant.weibull_k, plant.weibull_c
        density, power = k / c * (x / c) ** (k - 1) * np.exp(-((x / c) ** k)), costs.wind_power(x, plant)
    else:
        x, name = np.linspace(1, 1600, 301), "Irradiance (W/m²)"
        z = (np.log(x) - plant.irradiance_mu) / plant.irradiance_sigma
        density = np.exp(-z * z / 2) / (x * plant.irradiance_sigma * np.sqrt(2 * np.pi))
        power = costs.solar_power(x, plant)

    def curve(y: Floats, title: str, **options: Any) -> Figure:
        trace = style.line(x.tolist(), y.tolist(), "", BLUE, **options)
        return style.figure([trace], axis(name), axis(title, rangemode="tozero"), uirevision=name)

    shading = {"fill": "tozeroy", "fillcolor": style.translucent(BLUE, 0.15)}
    return [curve(density, "Probability density", **shading), curve(power, "Available power (MW)")]


def _plant(values: Values) -> Plant:
    return Plant.parse(
        {
            "kind": values["kind"],
            "name": "Your plant",
            "bus": 7,
            "rated_mw": _RATED_MW,
            "weibull_c": round(9 * values["resource"], 6),
            "irradiance_mu": round(6 + np.log(values["resource"]), 6),
            **{f"{name}_price": values[name] for name in ("direct", "reserve", "penalty")},
        }
    )


def answer(values: Values) -> Answer:
    plant = _plant(values)
    p = np.linspace(0, _RATED_MW, 201)
    direct, reserve, penalty = costs.plant_costs(p, costs.shortfall(p, plant), costs.mean_power(plant), plant)
    thermal = values["thermal"] * (_RATED_MW - p)
    total = direct + reserve + penalty + thermal
    best = int(total.argmin())
    parts = {"direct": direct, "reserve": reserve, "penalty": penalty}
    traces = [style.line(p.tolist(), y.tolist(), name, PART_COLOURS[name]) for name, y in parts.items()]
    traces += [
        style.line(p.tolist(), thermal.tolist(), "thermal, for the rest of 20 MW", GREY, "dot"),
        style.line(p.tolist(), total.tolist(), "total", GREEN) | {"line": {"color": GREEN, "width": 4}},
        style.dots([p[best]], [total[best]], "best", {"color": GREEN, "size": 14}, showlegend=False),
    ]
    split = style.figure(traces, axis("Schedule (MW)"), axis("Expected cost (USD/h)"), showlegend=True)
    text = (
        f"The best schedule is {p[best]:.1f} MW. Supplying {_RATED_MW:g} MW is then expected to cost"
        f" {total[best]:.2f} USD/h, against {thermal[0]:.2f} with no plant. The plant gives"
        f" {costs.mean_power(plant):.1f} MW on average, and falls short of that schedule"
        f" {costs.shortfall_probability(p[best], plant):.0%} of the time."
    )
    if plant.reserve_price < values["thermal"]:
        text += " Reserve costs less than thermal power, so part of any saving is not the plant's doing."
    prices = ", ".join(f"{name} {values[name]:g}" for name in (*parts, "thermal"))
    problem = f"{_RATED_MW:g} MW of {plant.kind}, resource ×{values['resource']:g}. In USD/MWh: {prices}"
    return Answer(text, [split, *_weather(plant)], problem)


def set_up(values: Values) -> tuple[Draft, View | None]:
    return Draft.of("ieee30").replace(plants=[plant_values(_plant(values))]), None


LESSON = Lesson(
    "The best schedule",
    "How much should a wind or solar plant promise?",
    r"""A plant promises $p$ before it knows what the weather will give, $W$. It pays a **direct** price
$d$ on $p$, a **reserve** price $r$ on any shortfall, and a **penalty** $k$ on any surplus:

$$d\,p + r\,\mathrm{E}[(p-W)^+] + k\,\mathrm{E}[(W-p)^+]$$

Each promised MW saves thermal power at a price $\lambda$. That pays until

$$\mathrm{P}(W \lt p) = \frac{\lambda - d + k}{r + k}$$

or until $p$ reaches the rating. If the first MW does not pay, the best promise is 0.""",
    controls,
    ("Cost against schedule", "The weather", "The power curve"),
    answer,
    set_up,
)
