"""A study's options as the fields of a form, and those fields' values as options again."""

from typing import Any

from opfdash.api.study_input import Pasted
from opfdash.model.scenario import Scenario
from opfdash.studies.options import (
    Assignments,
    BusList,
    Declared,
    ExistingPlants,
    GivenControls,
    MetricChoice,
    NewPlants,
    SeriesFiles,
    TableOf,
)
from opfdash.studies.study import Study
from opfdash.web.components.fields import Form, Values, as_text, optional, row
from opfdash.web.components.widgets import hint, section

# A new plant is the one option with fields of its own, and problems name it as the study does.
ALIASES = {"add.0.rated_mw": "new_mw", "weights": "case"}
_NEW_PLANTS = {"": "None", "wind": "Wind", "solar": "Solar"}
_FIELDS_A_ROW = 2


def asked_for(study_type: type[Study]) -> list[Declared]:
    return [
        each
        for each in study_type.options()
        if not isinstance(each.option, GivenControls | SeriesFiles | Assignments)
    ]


def names_tied_to_the_scenario(study_type: type[Study]) -> list[str]:
    """The fields that name its plants, buses or metrics."""
    names = []
    for declared in study_type.options():
        if isinstance(declared.option, NewPlants):
            names += ["new_kind", "new_mw"]
        elif isinstance(declared.option, BusList | ExistingPlants | MetricChoice | TableOf):
            names.append(declared.name)
    return names


def sections(form: Form, options: list[Declared], scenario: Scenario | None) -> list[Any]:
    grouped: dict[str, list[Declared]] = {}
    for declared in options:
        grouped.setdefault(declared.option.section, []).append(declared)
    return [_section(form, title, members, scenario) for title, members in grouped.items()]


def _section(form: Form, title: str, options: list[Declared], scenario: Scenario | None) -> Any:
    rows: list[list[Any]] = []
    has_room = False
    for declared in options:
        narrow = len(declared.title) <= 22 and _is_short(declared, scenario)
        if not (narrow and has_room):
            rows.append([])
        rows[-1] += _fields(form, declared, scenario)
        has_room = narrow and len(rows[-1]) < _FIELDS_A_ROW
    parts = [row(*fields) for fields in rows]
    if all(each.option.folded for each in options):
        defaults = to_form(options, {each.name: each.option.show(each.default, scenario) for each in options})
        changed = any(form.values.get(name) != value for name, value in defaults.items())
        return section(title, *parts, folded=True, open=changed)
    tables = [each for each in options if isinstance(each.option, TableOf)]
    if len(tables) < len(options):
        return section(title, *parts)
    filled = any(form.values.get(each.name) for each in tables)
    return section(title, *parts, *(hint(each.option.help) for each in tables), folded=True, open=filled)


def _is_short(declared: Declared, scenario: Scenario | None) -> bool:
    option = declared.option
    texts = [option.placeholder, *(declared.choices_on(scenario) or {}).values()]
    return not option.repeatable and not isinstance(option, TableOf) and max(map(len, texts)) <= 18


def _fields(form: Form, declared: Declared, scenario: Scenario | None) -> list[Any]:
    option, name, title = declared.option, declared.name, declared.title
    form = Form(form.name, form.values, tip=option.help)
    if isinstance(option, NewPlants):
        return [form.select("new_kind", title, _NEW_PLANTS), form.text("new_mw", "Its rating (MW)")]
    if isinstance(option, TableOf):
        return [form.area(name, title, option.placeholder)]
    if declared.is_switch:
        return [form.yes_or_no(name, title)]
    choices = declared.choices_on(scenario)
    if choices is None:
        return [form.text(name, title, option.placeholder)]
    if option.repeatable:
        return [form.several(name, title, choices, placeholder=option.placeholder)]
    return [form.select(name, title, choices)]


def to_form(options: list[Declared], given: Values) -> Values:
    """From options as `Option.show` gives them."""
    values: Values = {}
    for declared in options:
        value = given[declared.name]
        if isinstance(declared.option, NewPlants):
            kind, _, size = (value[0] if value else ":30").partition(":")
            values |= {"new_kind": kind, "new_mw": size}
        elif declared.is_switch:
            values[declared.name] = str(value).lower()
        else:
            values[declared.name] = value if isinstance(value, list) else as_text(value)
    return values


def from_form(options: list[Declared], values: Values) -> Values:
    given: Values = {}
    for declared in options:
        value = values.get(declared.name)
        if isinstance(declared.option, NewPlants):
            value = [f"{values['new_kind']}:{values['new_mw']}"] if values.get("new_kind") else []
        elif isinstance(declared.option, TableOf):
            value = Pasted(str(value)) if optional(value) else None
        elif declared.default is None:
            value = optional(value)
        given[declared.name] = value
    return given
