"""What a browser tab carries from page to page, and how a callback moves it on."""

import base64
import binascii
import time
from typing import Any, Self

from dash import set_props

from opfdash.errors import InputError
from opfdash.model.record import Record
from opfdash.web.pages.draft import Draft, View


class TabState(Record):
    """Explore's inputs and what it showed, and the studies' forms, kept in the tab's session storage."""

    draft: Draft | None = None
    view: View | None = None
    baseline: View | None = None
    forms: dict[str, dict[str, Any]] = {}  # noqa: RUF012 - pydantic copies it
    with_series: dict[str, Any] | None = None  # the form in which time series were last chosen
    returning: bool = False  # by Back or a reload, so that the draft belongs to this very address

    @classmethod
    def recall(cls, data: Any) -> Self:
        try:
            return cls.parse(data or {})
        except InputError:
            return cls()


def go_to(href: str, quietly: bool = False) -> None:
    """Open another page, or `quietly` just change the address of this one."""
    set_props("goto", {"data": {"href": href, "quietly": quietly, "at": time.time()}})


def launch(run_id: str) -> None:
    """Fire the background callback for a submitted run."""
    set_props("launch", {"data": {"id": run_id, "at": time.time()}})


def uploaded_bytes(contents: str) -> bytes:
    try:
        return base64.b64decode(contents.partition(",")[2], validate=True)
    except binascii.Error:
        raise InputError("The upload did not arrive whole. Try it again.") from None
