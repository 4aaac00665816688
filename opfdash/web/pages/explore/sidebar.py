"""Explore's form."""

import re
from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import html

from opfdash.errors import InputError, listing
from opfdash.model.grid import Grid
from opfdash.model.objective import CASES, METRICS, case_of, missing_data, resolve_weights
from opfdash.model.scenario import Scenario
from opfdash.powerflow.self_check import is_reproduced, verdict_of
from opfdash.solvers.advice import poor_odds
from opfdash.solvers.methods import LABELS
from opfdash.solvers.settings import default_iterations
from opfdash.studies.assumptions import out_of_service
from opfdash.studies.options import CONSTRAINT_CHOICES
from opfdash.web.components.fields import Form, options_of, row
from opfdash.web.components.glossary import GLOSSARY, term
from opfdash.web.components.widgets import action, button, hint, message, section, upload
from opfdash.web.pages.draft import Draft, load_base, sources
from opfdash.web.pages.explore import side_tables

FORM = "explore"
OWN_WEIGHTS = "own"
CASE_OPTIONS = {str(case): f"Case {case}: {name}" for case, (name, _) in CASES.items()}

_MOST_OUTAGE_OPTIONS = 1000
_SHORT = {"valve_point_cost": "Valve points", "voltage_deviation": "V deviation"}
_PLANT_ROWS = {
    "": [
        {"p_min_mw": "Least (MW)", "p_max_mw": "Most (MW)"},
        {"q_min_mvar": "Q min (MVAr)", "q_max_mvar": "Q max (MVAr)", "power_factor": "or power factor"},
        {
            "direct_price": "Direct (USD/MWh)",
            "reserve_price": "Reserve (USD/MWh)",
            "penalty_price": "Penalty (USD/MWh)",
        },
    ],
    "wind": [
        {"weibull_c": "Weibull scale (m/s)", "weibull_k": "Weibull shape"},
        {"cut_in_speed": "Cut-in (m/s)", "rated_speed": "Rated (m/s)", "cut_out_speed": "Cut-out (m/s)"},
    ],
    "solar": [{"irradiance_mu": "μ", "irradiance_sigma": "σ", "knee_irradiance": "Knee (W/m²)"}],
}


def layout(draft: Draft, notice: str) -> Any:
    pace = dmc.SegmentedControl(
        id="pace",
        data=options_of({"watch": "Watch", "full": "Full speed"}),
        value="watch",
        persistence=True,
        persistence_type="session",
        size="xs",
        **{"aria-label": "Pace"},
    )
    what_if = dmc.Switch(
        id="what-if", label=term("what_if", "Instant what-if", False), size="xs", checked=False
    )
    tip: dict[str, Any] = {"data-tip": GLOSSARY["what_if"]}
    chooser: dict[str, Any] = {"aria-label": "Plant to resize", "data-tip": GLOSSARY["plant_size"]}
    footer = [
        html.Div(id="problems"),
        html.Div([term("pace", "Pace"), pace], className="spread"),
        html.Div(what_if, **tip),
        _slider("load", "Load level slider", term("load_scale", "Load level")),
        _slider("size", "Plant size slider", html.Select(id="sized-plant", **chooser)),
        row(
            button("Run", id="run", kind="primary", symbol="play"),
            button("Stop", id="stop", symbol="stop", disabled=True),
        ),
    ]
    return html.Aside(
        [html.Div(form(draft, notice), id="form", className="scroll"), html.Div(footer, className="footer")],
        className="sidebar",
    )


def _slider(name: str, label: str, heading: Any) -> Any:
    """assets/sliders.js puts the input into its place, and keeps it in step with the fields."""
    labelled: dict[str, Any] = {"data-label": label}
    parts = [heading, html.Span(id=f"{name}-slider", **labelled), html.Span(id=f"{name}-readout")]
    return html.Div(parts, className="follow")


def case_value(draft: Draft) -> str:
    try:
        return str(
            case_of(resolve_weights(load_base(draft.base), weights=draft.typed_weights())) or OWN_WEIGHTS
        )
    except InputError:
        matches = (
            c for c, (_, w) in CASES.items() if {k: f"{v:g}" for k, v in w.items()} == draft.typed_weights()
        )
        return str(next(matches, OWN_WEIGHTS))


def _scenarios(draft: Draft) -> dict[str, str]:
    """Those that this browser can pick, after any that it has opened from an exercise or a run."""
    opened, own = {}, sources()
    for base in (draft.base, *draft.shelved):
        if base == draft.base or base.startswith(("exercise:", "run:")):
            origin = "an exercise" if base.startswith("exercise:") else "a saved run"
            with suppress(InputError):  # deleted since
                opened[base] = f"{load_base(base).name}, from {origin}"
    return opened | own


def form(draft: Draft, notice: str = "") -> list[Any]:
    base = load_base(draft.base)
    fields = Form(FORM, {**draft.values, "base": draft.base, "case": case_value(draft)})
    cases = fields.select("case", "Case", CASE_OPTIONS | {OWN_WEIGHTS: "Your own weights"}, hidden=True)
    cases.data[-1]["disabled"] = True
    missing = missing_data(base)
    weights = [
        fields.text(f"weights.{key}", _SHORT.get(key, metric.label), "no data" if key in missing else "0")
        for key, metric in METRICS.items()
    ]
    odds = poor_odds(Grid(base))
    return [
        section(
            [term("scenario", "Scenario"), upload("Open a file", "network-upload")],
            fields.select("base", "Scenario", _scenarios(draft), hidden=True),
            html.Div(message(notice, "warning"), id="upload-problem"),
            html.Div(id="summary"),
            side_tables.outcome(base),
            _self_check(base),
            _notes(base),
        ),
        section(
            [
                term("plants", "Plants"),
                html.Span([action(k.title(), "edit", "add", k, symbol="plus") for k in ("wind", "solar")]),
            ],
            html.Div(plant_rows(draft), id="plants"),
        ),
        section(term("objective", "Objective"), cases, html.Div(weights, className="fields thirds")),
        section(
            term("algorithms", "Methods"),
            fields.several("algorithms", "Methods", LABELS, hidden=True),
            message(odds and f"{odds} The interior-point method suits it better.", "info"),
        ),
        section(
            "Search settings",
            row(fields.text("seed", "Seed"), fields.text("population", "Population")),
            row(
                fields.text("iterations", "Iterations", str(default_iterations(base))),
                fields.text("evaluations", "or evaluations"),
            ),
            fields.select("constraints", "Limits are kept by", CONSTRAINT_CHOICES),
            fields.yes_or_no("polish", "Polish with IPOPT"),
            folded=True,
        ),
        section(
            "Conditions",
            row(fields.text("load_scale", "Load level (×)"), fields.text("carbon_price", "Carbon (USD/t)")),
            row(
                fields.text("unit_vm_min_pu", "Unit V min (p.u.)", "as the bus"),
                fields.text("unit_vm_max_pu", "Unit V max (p.u.)", "as the bus"),
            ),
            fields.yes_or_no("adjust_taps_and_shunts", "Adjust taps and shunts"),
            row(
                fields.text("tap_step", "Tap step", "none"),
                fields.text("shunt_step_mvar", "Shunt step (MVAr)", "none"),
            ),
            _outages(fields, base),
            hint("The Network tab edits single loads, limits, ratings and costs."),
            folded=True,
        ),
        section(
            "Plant table",
            hint("A CSV or xlsx file replaces all plants. The present ones serve as a template."),
            row(
                upload("Load", "plants-upload"),
                *(
                    action(name, "save", "plants", name.lower(), symbol="download")
                    for name in ("CSV", "xlsx")
                ),
            ),
            html.Div(id="plants-problem"),
            folded=True,
        ),
        side_tables.form_section(),
    ]


def summary(draft: Draft, scenario: Scenario) -> Any:
    grid, uploaded = Grid(scenario), draft.base.startswith("file:")
    counts = {"buses": len(grid.buses), "branches": len(grid.branches)}
    if uploaded:
        counts |= {"units": len(grid.units), "controls": len(grid.controls)}
    singular = {"buses": "bus", "branches": "branch", "units": "unit", "controls": "control"}
    parts = [f"{count:,} {singular[name] if count == 1 else name}" for name, count in counts.items()]
    text = " · ".join([*parts, f"{grid.load_mw.sum():,.6g} MW load"])
    undo = action("Undo edits", "edit", "revert", kind="link") if scenario != load_base(draft.base) else None
    return html.Div([hint(text), undo], className="spread")


def _self_check(scenario: Scenario) -> Any:
    verdict = verdict_of(scenario)
    finding, *cause = re.split(r"(?<=\.) (?=[A-Z])", verdict, maxsplit=1)
    why = [html.Details([html.Summary("Why"), *cause])] if cause else []
    shown = hint(verdict) if is_reproduced(verdict) else message(html.Div([finding, *why]), "info")
    return html.Div(shown, id="self-check", hidden=not verdict)


def _notes(scenario: Scenario) -> Any:
    verdict = verdict_of(scenario)
    assumed = [note for note in scenario.notes if note != verdict]
    heading = html.Summary(f"Assumed on import ({len(assumed)})")
    notes = html.Ul([html.Li(note) for note in assumed], tabIndex=0)
    return html.Details([heading, notes], hidden=not assumed, className="notes", id="notes")


def _outages(fields: Form, scenario: Scenario) -> Any:
    if len(scenario.branches) + len(scenario.units) > _MOST_OUTAGE_OPTIONS:
        return None
    grid = Grid(scenario)
    rows = [n for n, unit in enumerate(scenario.units) if unit.in_service]
    options = {f"units.{n}": f"{grid.unit_names[k]} at bus {grid.units[k].bus}" for k, n in enumerate(rows)}
    options |= {f"branches.{n - 1}": grid.branch_name(i) for i, n in enumerate(grid.branch_numbers)}
    field = fields.several("outages", "Out of service", options, searchable=True, limit=60)
    already = out_of_service(scenario)
    return html.Div([field, hint(f"Already out: {listing(already, 6)}.")]) if already else field


def plant_label(draft: Draft, index: int) -> str:
    return str(draft.plants[index]["name"] or f"Plant {index + 1}")


def plant_rows(draft: Draft) -> list[Any]:
    if not draft.plants:
        return [hint("None yet. Add one here, or click a bus in the diagram.")]
    rows = [html.Div([html.Span(text) for text in ("", "Name", "Bus", "MW")], className="plant labels")]
    for index, plant in enumerate(draft.plants):
        prefix, name, kind = f"plants.{index}.", plant_label(draft, index), plant["kind"]
        fields = Form(FORM, {prefix + key: value for key, value in plant.items()})
        cells = [
            html.Span(kind[0].upper(), className=f"disc {kind}", title=kind),
            *(
                fields.text(prefix + key, f"{name}: {label}", hidden=True)
                for key, label in (("name", "name"), ("bus", "bus"), ("rated_mw", "rated MW"))
            ),
            action(f"Edit {name}", "edit", "unfold", index, kind="bare", symbol="sliders"),
            action(f"Remove {name}", "edit", "remove", index, kind="bare", symbol="close"),
        ]
        rows.append(html.Div(cells, className="plant"))
        if index == draft.unfolded:
            details = [
                row(*(fields.text(prefix + key, label) for key, label in line.items()))
                for line in _PLANT_ROWS[""] + _PLANT_ROWS[kind]
            ]
            switches = {"capped": "Capped at rating"} if kind == "solar" else {}
            switches["in_service"] = "In service"
            details.append(row(*(fields.yes_or_no(prefix + key, label) for key, label in switches.items())))
            rows.append(html.Div(details, className="plant-details"))
    if draft.notes:
        rows.append(message("\n".join(draft.notes), "info"))
    return rows
