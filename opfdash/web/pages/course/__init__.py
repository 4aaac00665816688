"""Exercises: the teacher's page, the student's page, and the button that leads to them."""

from typing import Any

from dash import Dash
from flask import session

from opfdash.web.components.widgets import link
from opfdash.web.pages.course import student, teacher
from opfdash.web.server.access import is_teacher
from opfdash.web.server.workspace import workspace

__all__ = ["register", "shortcut", "student", "teacher"]


def shortcut() -> Any:
    """For the header. A student's leads to the exercise that was opened last."""
    if is_teacher():
        return link("Class", "/class")
    if "exercise" in session and workspace().exercises.exists(session["exercise"]):
        return link("Hand in", f"/exercise/{session['exercise']}")
    return None


def register(app: Dash) -> None:
    student.register(app)
    teacher.register(app)
