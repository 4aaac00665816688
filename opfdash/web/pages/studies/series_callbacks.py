"""Callbacks of the form's time series. Plots are sent only when the files or their reading change."""

from typing import Any

from dash import Dash, Input, Output, State, ctx, no_update

from opfdash.api.series_input import series_options
from opfdash.errors import InputError
from opfdash.web.components.fields import Form, every, optional, options_of, read
from opfdash.web.components.widgets import message
from opfdash.web.pages.studies import series_widget
from opfdash.web.pages.studies.form import FORM, StudyForm
from opfdash.web.pages.studies.series_choice import uploads
from opfdash.web.pages.tab_state import uploaded_bytes
from opfdash.web.server.access import owner
from opfdash.web.server.workspace import workspace

_READING = ("time_zone", "date_order")


def manage(
    contents: str | None, pressed: Any, _: list[Any], data: dict[str, Any], name: str
) -> tuple[Any, ...]:
    """Adds or deletes a file. The upload is emptied, so that a file can be sent again once it is mended."""
    values, store = read(ctx.states_list[0]), workspace().series
    chosen = list(values.get("series") or [])
    try:
        if ctx.triggered_id == "series-upload" and contents:
            workspace().quota.require_room(owner())
            options = series_options({key: optional(values.get(key)) for key in _READING})
            chosen.append(
                store.add(uploaded_bytes(contents), name, owner(), options.time_zone, options.date_order)
            )
        elif ctx.triggered_id == "series-action" and pressed:
            if pressed["words"][0] not in uploads():
                raise InputError("That file is not yours to delete.")
            store.delete(pressed["words"][0])
        else:
            return (no_update,) * 4
    except InputError as error:
        text = str(error)
        if "--date-order" in text or "time zone" in text:
            text += " That is under “Using the series”. Then upload the file again."
        return no_update, no_update, message(text), None
    offered = StudyForm.parse(data).series_choice().offered()
    return options_of(offered), [key for key in chosen if key in offered], None, None


def show_previews(*arguments: Any) -> Any:
    setting, values = StudyForm.parse(arguments[-1]), read(ctx.states_list[0])
    try:
        series_options({key: optional(values.get(key)) for key in _READING})
        scenario = setting.scenario(values["scenario"])
    except InputError:
        return no_update  # as while a time zone is being typed
    return series_widget.previews(Form(FORM, values), setting.series_choice(), scenario)


def show_fits(*arguments: Any) -> Any:
    return series_widget.fits(read(ctx.states_list[0]), StudyForm.parse(arguments[-1]).series_choice())


def register(app: Dash) -> None:
    def field(name: str) -> dict[str, str]:
        return {"form": FORM, "name": name}

    states = State(every(FORM), "value"), State("study-setting", "data")
    reading = [Input(field(name), "value") for name in ("series", *_READING)]
    exposure = [Input(field(name), "value") for name in ("hub_height", "shear", "tilt")]
    app.callback(
        Output(field("series"), "data"),
        Output(field("series"), "value"),
        Output("series-problem", "children"),
        Output("series-upload", "contents"),
        Input("series-upload", "contents"),
        Input("series-action", "data"),
        *states,
        State("series-upload", "filename"),
        prevent_initial_call=True,
    )(manage)
    app.callback(Output("series-previews", "children"), *reading, *states, prevent_initial_call=True)(
        show_previews
    )
    app.callback(Output("series-fits", "children"), *reading, *exposure, *states, prevent_initial_call=True)(
        show_fits
    )
