"""Form fields that keep what was typed, and show what is wrong beside it.

Numbers are typed as text and validated on the server, with the rules of the API.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, html, no_update

from opfdash.errors import InputError, Problem
from opfdash.web.components.glossary import explain, term

Values = dict[str, Any]
Options = Mapping[str, str]

_LAZY = {"keepMounted": False}  # a list of options is drawn only while it is open


def as_text(value: object) -> str:
    """Exactly, so that an untouched field gives the same number back."""
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def optional(text: object) -> object:
    """An empty field means that no value is given."""
    return None if isinstance(text, str) and not text.strip() else text


def options_of(options: Options) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in options.items()]


def row(*fields: Any) -> Any:
    return html.Div(list(fields), className="fields")


@dataclass(frozen=True)
class Form:
    """Builds the fields of one form, showing `values`. A field's name is its path in the model."""

    name: str
    values: Mapping[str, Any]
    tip: str = ""  # explains each label, in place of the glossary

    def _props(self, name: str, label: str, hidden: bool = False) -> dict[str, Any]:
        explained = (
            explain(label, self.tip, False) if self.tip else term(name.rpartition(".")[2], label, False)
        )
        shown = {"aria-label": label} if hidden else {"label": explained}
        return {"id": {"form": self.name, "name": name}, "size": "xs", **shown}

    def text(self, name: str, label: str, placeholder: str = "", hidden: bool = False, **props: Any) -> Any:
        value = as_text(self.values.get(name))
        return dmc.TextInput(
            value=value, placeholder=placeholder, **self._props(name, label, hidden), **props
        )

    def area(self, name: str, label: str, placeholder: str) -> Any:
        value = self.values.get(name, "")
        return dmc.Textarea(
            value=value,
            placeholder=placeholder,
            autosize=True,
            minRows=3,
            maxRows=8,
            **self._props(name, label),
        )

    def select(self, name: str, label: str, options: Options, hidden: bool = False) -> Any:
        value = self.values.get(name)
        return dmc.Select(
            data=options_of(options),
            value=value if value in options else next(iter(options)),
            allowDeselect=False,
            comboboxProps=_LAZY,
            **self._props(name, label, hidden),
        )

    def several(self, name: str, label: str, options: Options, hidden: bool = False, **props: Any) -> Any:
        value = [each for each in self.values.get(name, []) if each in options]
        return dmc.MultiSelect(
            data=options_of(options),
            value=value,
            comboboxProps=_LAZY,
            **self._props(name, label, hidden),
            **props,
        )

    def tags(self, name: str, label: str, suggestions: list[str], placeholder: str) -> Any:
        """Several words, picked or typed."""
        return dmc.TagsInput(
            data=suggestions,
            value=self.values.get(name) or [],
            placeholder=placeholder,
            splitChars=[],
            comboboxProps=_LAZY,
            **self._props(name, label),
        )

    def yes_or_no(self, name: str, label: str) -> Any:
        return Form(self.name, {name: str(self.values.get(name)).lower()}, self.tip).select(
            name, label, {"false": "No", "true": "Yes"}
        )


def every(form: str) -> dict[str, Any]:
    """The id that matches all fields of a form."""
    return {"form": form, "name": ALL}


def read(entries: Iterable[Mapping[str, Any]]) -> Values:
    """A form's values, from its entry in the callback's inputs_list or states_list."""
    return {entry["id"]["name"]: entry.get("value") for entry in entries}


def place_errors(
    error: InputError | None, entries: Sequence[Mapping[str, Any]], aliases: Mapping[str, str] | None = None
) -> tuple[list[Any], str]:
    """New messages for the fields whose present ones are in `entries`, and the problems left over."""
    names = [entry["id"]["name"] for entry in entries]
    found: dict[str, str] = {}
    elsewhere: list[Problem] = []
    for problem in error.problems if error else ():
        name = problem.field.removeprefix("settings.")
        name = (aliases or {}).get(name, name)
        if name in names and name not in found:
            found[name] = problem.message[0].upper() + problem.message[1:]
        else:
            elsewhere.append(problem)
    # Redrawing a field takes the browser milliseconds, so those that stay the same are left alone.
    changes = [
        no_update if found.get(name) == old else found.get(name) for name, old in read(entries).items()
    ]
    return changes, str(InputError(*elsewhere))
