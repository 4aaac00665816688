"""What each study's page says and asks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from opfdash.errors import InputError, Problem
from opfdash.formats.spreadsheet import read_records
from opfdash.model.objective import MAIN_METRICS, METRICS, missing_data
from opfdash.model.scenario import Scenario
from opfdash.solvers.methods import LABELS, METHODS
from opfdash.solvers.settings import default_iterations
from opfdash.studies import Compare, Hosting, Pareto, Siting, paper
from opfdash.studies.base import Study, parse_buses
from opfdash.studies.siting import Site
from opfdash.web.components.fields import Form, Options, Values, as_text, optional, row
from opfdash.web.components.widgets import hint, section
from opfdash.web.draft import new_plant_mw
from opfdash.web.explore.sidebar import CONSTRAINT_OPTIONS

_NEW_PLANTS = {"": "None", "wind": "Wind", "solar": "Solar"}


@dataclass(frozen=True)
class StudyView:
    """`fields` builds the study's own part of the form. `read` turns its values into the study's
    fields, and `show` turns a study back into values."""

    path: str
    label: str
    intro: str
    fields: Callable[[Form, Scenario], list[Any]]
    read: Callable[[Values, Scenario], Values]
    show: Callable[[Any], Values]
    first: Callable[[Scenario], Values] = lambda _: {}  # values for a study's required fields
    choices: Options = field(default_factory=dict)  # for the selector above the figures
    has_objective: bool = True
    in_menu: bool = True


def _pass(*names: str) -> Callable[[Values, Scenario], Values]:
    return lambda values, _: {name: values[name] for name in names}


def _show(*names: str) -> Callable[[Study], Values]:
    return lambda study: {name: as_text(getattr(study, name)) for name in names}


def _compare_fields(form: Form, _: Scenario) -> list[Any]:
    budgets = {"evaluations": "Equal evaluations", "iterations": "Equal iterations (paper)"}
    return [
        section(
            "Methods",
            form.several("algorithms", "Methods", {name: LABELS[name] for name in METHODS}, hidden=True),
        ),
        section(
            "Runs",
            row(
                form.text("seeds", "Seeds"),
                form.text("seed", "First seed"),
                form.text("population", "Population"),
            ),
            form.select("equal", "Budget", budgets),
            form.text("budget", "Evaluations or iterations", "GROM's default"),
            form.select("constraints", "Limits are kept by", CONSTRAINT_OPTIONS),
        ),
    ]


def _read_compare(values: Values, scenario: Scenario) -> Values:
    by_iterations = values["equal"] == "iterations"
    budget = optional(values["budget"]) or (default_iterations(scenario) if by_iterations else None)
    settings = {name: values[name] for name in ("seed", "population", "constraints")}
    settings |= {"algorithm": "ipopt", "iterations" if by_iterations else "evaluations": budget}
    return {"algorithms": values["algorithms"], "seeds": values["seeds"], "settings": settings}


def _show_compare(study: Compare) -> Values:
    settings = study.settings
    return {
        "algorithms": list(study.algorithms),
        "seeds": study.seeds,
        "equal": "iterations" if settings.iterations else "evaluations",
        "budget": settings.iterations or settings.evaluations,
    }


def _plant_keys(scenario: Scenario) -> dict[str, str]:
    """Each plant by a name or bus that picks it alone."""
    keys = {}
    for index, plant in enumerate(scenario.plants):
        for key in (plant.name, str(plant.bus)):
            try:
                if key and plant.in_service and scenario.find_plant(key) == index:
                    keys[key] = f"{plant.name or plant.kind.title()} (bus {plant.bus})"
                    break
            except InputError:
                continue
    return keys


def _bus_field(form: Form) -> Any:
    return form.text("buses", "Candidate buses", "all, or such as 3, 7, 10-15")


def _siting_fields(form: Form, scenario: Scenario) -> list[Any]:
    example = "bus, weibull_c, connection_cost\n7, 8.5, 2\n30, 10, 0"
    return [
        section(
            "Plants to site",
            form.several("move", "Move", _plant_keys(scenario), placeholder="an existing plant"),
            row(
                form.select("new_kind", "Add a new plant", _NEW_PLANTS),
                form.text("new_mw", "Its rating (MW)"),
            ),
            form.text("power_factor", "Power factor", "holds its voltage"),
            hint("One or two plants are searched exhaustively, and more by a heuristic."),
            _bus_field(form),
        ),
        section(
            "Resource and cost by site",
            form.area("sites", "Site table", example),
            hint(
                "Columns: bus, and any of weibull_c (m/s), mean_irradiance (W/m²), connection_cost (USD/h)."
            ),
            folded=True,
            open=bool(form.values.get("sites")),
        ),
    ]


def _read_siting(values: Values, _: Scenario) -> Values:
    new = {"kind": values["new_kind"], "rated_mw": values["new_mw"], "bus": 0}
    sites = []
    if text := optional(values["sites"]):
        try:
            sites = read_records(str(text).encode(), "the site table", Site)
        except InputError as error:
            raise InputError(Problem(str(error), "sites")) from None
    return {
        "move": values["move"],
        "add": [new] * bool(new["kind"]),
        "power_factor": optional(values["power_factor"]),
        "buses": parse_buses(values["buses"]),
        "sites": sites,
    }


def _first_siting(scenario: Scenario) -> Values:
    move = list(_plant_keys(scenario))[-1:]
    return {
        "move": move,
        "add": [] if move else [{"kind": "wind", "bus": 0, "rated_mw": new_plant_mw(scenario)}],
    }


def _show_buses(study: Siting | Hosting) -> Values:
    return {"buses": ", ".join(map(str, study.buses))}


def _show_siting(study: Siting) -> Values:
    lines = [", ".join(Site.model_fields), *(", ".join(as_text(v) for _, v in site) for site in study.sites)]
    keys = {study.scenario.find_plant(key): key for key in _plant_keys(study.scenario)}
    return {
        "move": [keys[study.scenario.find_plant(plant)] for plant in study.move],
        "new_kind": study.add[0].kind if study.add else "",
        "new_mw": study.add[0].rated_mw if study.add else 30,
        "power_factor": study.power_factor,
        "sites": "\n".join(lines) if study.sites else "",
        **_show_buses(study),
    }


def _metrics_of(scenario: Scenario) -> Options:
    return {key: metric.title for key, metric in METRICS.items() if key not in missing_data(scenario)}


def _pareto_fields(form: Form, scenario: Scenario) -> list[Any]:
    metrics = _metrics_of(scenario)
    return [
        section(
            "Front",
            form.select("x", "Minimise", metrics),
            form.select("y", "Against", metrics),
            form.text("points", "Points"),
        )
    ]


def _first_pareto(scenario: Scenario) -> Values:
    liked = ("total_cost", "emission_t_h", "loss_mw", "voltage_deviation")
    return dict(zip("xy", (key for key in liked if key in _metrics_of(scenario)), strict=False))


def _show_pareto(study: Pareto) -> Values:
    return {"x": study.x, "y": study.y, "points": study.points}


def _paper_fields(form: Form, _: Scenario) -> list[Any]:
    runs = row(form.text("seed", "Seed"), form.text("seeds", "Runs for Tables 10, 11"))
    return [section("Runs", runs, form.select("constraints", "Limits are kept by", CONSTRAINT_OPTIONS))]


def _risk_fields(form: Form, _: Scenario) -> list[Any]:
    return [section("Weather", row(form.text("samples", "Samples"), form.text("correlation", "Correlation")))]


def _outage_fields(form: Form, _: Scenario) -> list[Any]:
    ratings = form.select("ratings", "Ratings", {"emergency": "Emergency", "normal": "Normal"})
    return [section("After an outage", row(ratings, form.text("voltage_margin", "Voltage margin (p.u.)")))]


VIEWS = {
    "compare": StudyView(
        "/compare",
        "Compare",
        "Which method is best here? Each runs over many seeds, and rank tests give the verdict.",
        _compare_fields,
        _read_compare,
        _show_compare,
        choices={"evaluations": "By evaluations", "iterations": "By iterations"},
    ),
    "site": StudyView(
        "/siting",
        "Siting",
        "Where should a plant stand? The problem is solved afresh with it at each bus.",
        _siting_fields,
        _read_siting,
        _show_siting,
        _first_siting,
        {
            "objective": "Objective",
            **{key: METRICS[key].label for key in MAIN_METRICS},
        },
    ),
    "hosting": StudyView(
        "/hosting",
        "Hosting",
        "How much new generation can each bus take, and which limit stops it?",
        lambda form, _: [section("Buses", _bus_field(form), form.yes_or_no("allow_export", "Allow export"))],
        lambda values, _: {"buses": parse_buses(values["buses"]), "allow_export": values["allow_export"]},
        lambda study: _show_buses(study) | {"allow_export": study.allow_export},
        has_objective=False,
    ),
    "pareto": StudyView(
        "/trade-offs",
        "Trade-offs",
        "What does improving one metric cost in another? Each point is the best that can be had.",
        _pareto_fields,
        _pass("x", "y", "points"),
        _show_pareto,
        _first_pareto,
        has_objective=False,
    ),
    "replicate": StudyView(
        "/paper",
        "Paper",
        "Nusair and Alasali, Energies 13:3671, 2020. Start recomputes its tables and figures, and puts"
        " our values and the reference optimum beside the printed ones.",
        _paper_fields,
        _pass("seed", "seeds", "constraints"),
        _show("seed", "seeds", "constraints"),
        choices={str(number): f"Figure {number}" for number in paper.FIGURES},
    ),
    "risk": StudyView(
        "/risk",
        "Risk",
        "How does a dispatch fare when the wind and sun differ from their schedules?",
        _risk_fields,
        _pass("samples", "correlation", "seed"),
        _show("samples", "correlation", "seed"),
        in_menu=False,
    ),
    "outages": StudyView(
        "/outages",
        "Outages",
        "What happens to a dispatch if any one branch, unit or plant is lost?",
        _outage_fields,
        _pass("ratings", "voltage_margin"),
        _show("ratings", "voltage_margin"),
        in_menu=False,
    ),
}
