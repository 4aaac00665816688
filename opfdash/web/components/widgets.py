"""Buttons, cards, messages and charts."""

import json
from typing import Any

from dash import dcc, html

from opfdash import caps
from opfdash.figures.style import CONFIG, Figure, empty


def classes(always: str, **sometimes: object) -> str:
    """CSS classes: those in `always`, and each keyword that is true, with hyphens for underscores."""
    return " ".join([always, *(name.replace("_", "-") for name, wanted in sometimes.items() if wanted)])


def icon(name: str) -> Any:
    return html.Span(className=f"icon icon-{name}")


def button(label: str, *, kind: str = "", symbol: str = "", **props: Any) -> Any:
    """A `kind` of "bare" shows only the symbol, and keeps the label for screen readers."""
    content = [icon(symbol)] if symbol else []
    if kind == "bare":
        props |= {"title": label, "aria-label": label}
    else:
        content.append(label)
    return html.Button(content, className=f"button {kind}", **props)


def action(label: str, store: str, *words: object, **options: Any) -> Any:
    """A button that writes {"words": [...]} to a store, through assets/navigation.js."""
    return button(label, **{"data-action": " ".join(map(str, (store, *words)))}, **options)


def link(label: str, href: str, download: bool = False, kind: str = "") -> Any:
    content = [icon("download"), label] if download else label
    return html.A(content, href=href, className=f"button {kind}", download="" if download else None)


def upload(label: str, name: str) -> Any:
    """assets/navigation.js explains a refusal for size, which dcc.Upload makes in silence."""
    control = dcc.Upload(button(label, symbol="upload", tabIndex=-1), id=name, max_size=caps.FILE_BYTES)
    limit: dict[str, Any] = {"data-limit": str(caps.FILE_BYTES)}
    return html.Div(control, className="upload", **limit)


def message(text: Any, tone: str = "error") -> Any:
    if not text:
        return None
    return html.Div(text, className=f"message {tone}", role="alert" if tone == "error" else "status")


def card(title: Any, *children: Any, tools: Any = None, kind: str = "", **props: Any) -> Any:
    parts = [html.H2(title), tools]
    if any(getattr(child, "className", None) == "chart" for child in children):
        enlarging: dict[str, Any] = {"data-enlarge": "", "aria-pressed": "false"}
        parts.append(button("Enlarge the chart", kind="bare", symbol="enlarge", **enlarging))
    heading = html.Div(parts, className="card-head")
    return html.Section([heading, *children], className=f"card {kind}", **props)


def section(title: Any, *children: Any, folded: bool = False, **props: Any) -> Any:
    """A part of a side panel."""
    if folded:
        return html.Details([html.Summary(title), *children], className="section", **props)
    return html.Section([html.H2(title), *children], className="section", **props)


def halves(*parts: Any) -> Any:
    return html.Div(list(parts), className="halves")


def chart(figure: Figure | None = None, zoom: bool = False, **props: Any) -> Any:
    config: Any = CONFIG | {"scrollZoom": zoom}
    return dcc.Graph(figure=figure or empty(""), config=config, responsive=True, className="chart", **props)


def painted(name: str, prop: str, *children: Any, **props: Any) -> Any:
    """An element whose `prop` a board sets through assets/painting.js. Its children must be plain HTML."""
    return html.Div(list(children) or None, id=name, **props, **dict[str, Any]({"data-painted": prop}))


def painted_chart(name: str, clicks: str = "") -> Any:
    """`clicks` is the store that is given the custom data of a clicked point."""
    settings = {"data-config": json.dumps(CONFIG | {"scrollZoom": False}), "data-clicks": clicks}
    return painted(name, "figure", className="chart", **settings)


def about_charts(subject: str, caption: str) -> Any:
    """What assets/chart-tools.js calls a downloaded chart, and writes under its title."""
    data: dict[str, Any] = {"data-subject": subject, "data-about": caption}
    return html.Span(**data)


def hint(text: Any) -> Any:
    return html.P(text, className="hint")
