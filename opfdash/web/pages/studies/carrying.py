"""What a study's form keeps when its page is opened again, or its scenario changes."""

from opfdash.errors import InputError
from opfdash.studies import study_type
from opfdash.web.components.fields import Values
from opfdash.web.pages.studies.fields import names_tied_to_the_scenario
from opfdash.web.pages.studies.form import StudyForm
from opfdash.web.pages.studies.series_choice import USE_PREFIX, is_about_series


def carried_over(setting: StudyForm, typed: Values, fresh: Values) -> Values:
    """What was typed stays, unless it names plants, metrics or buses that this scenario lacks.

    The uses of columns stay even then, with their error: a column would otherwise drive something else.
    """
    kept = {
        name: value
        for name, value in typed.items()
        if name != "scenario" and (name in fresh or name.startswith(USE_PREFIX))
    }
    names = ["case", *names_tied_to_the_scenario(study_type(setting.kind))]
    tied = {name: kept.pop(name) for name in names if name in kept}
    values = _without_lost_files(setting, fresh | kept)
    return values | (tied if _is_valid(setting, values | tied) else _fitting(setting, tied, fresh))


def with_series_of(other: Values, setting: StudyForm, values: Values) -> Values:
    """The files that were chosen for one study serve the next, with their columns' uses."""
    if "series" not in values:
        return values
    own = {name: value for name, value in values.items() if not is_about_series(name)}
    chosen = _without_lost_files(setting, own | {n: v for n, v in other.items() if is_about_series(n)})
    if chosen["series"] and "year" in chosen:
        chosen["year"] = "true"  # siting in one hour takes no series
    return chosen


def _without_lost_files(setting: StudyForm, values: Values) -> Values:
    if "series" not in values:
        return values
    offered = setting.series_choice().offered()
    return values | {"series": [key for key in values["series"] or [] if key in offered]}


def _fitting(setting: StudyForm, tied: Values, fresh: Values) -> Values:
    """Those values that the scenario can take. They are tried on a fresh form, which has no other fault."""
    if _is_valid(setting, fresh | tied):
        return tied
    accepted: Values = {}
    for _ in range(2):  # one may need another, as moving no plant needs a new one
        for name, value in tied.items():
            if name not in accepted and _is_valid(setting, fresh | accepted | {name: value}):
                accepted[name] = value
    return accepted


def _is_valid(setting: StudyForm, values: Values) -> bool:
    try:
        setting.study(values)
    except InputError:
        return False
    return True
