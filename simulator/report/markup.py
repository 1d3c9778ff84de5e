"""The pieces that a page is built from. Any text that is not `Html` already is escaped."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape

from ..results.foresight import MARK

Tile = tuple[str, str, str]
"""A headline figure's label, its value, and a note on it."""


class Html(str):
    """Markup that this package made."""

    __slots__ = ()


def join(*parts: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """An element. `class_` stands for `class`, and `data_x` for `data-x`."""
    keys = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    return Html(f"<{name}{keys}>{join(*children)}</{name}>")


def section(title: str, *parts: str) -> Html:
    """A part of the page with an entry in its menu. A section without content is left out."""
    if not any(parts):
        return Html()
    return tag("section", tag("h2", title), *parts, id=title.lower().replace(" ", "-"))


def remark(text: str) -> Html:
    """Small print below a chart or a table. An empty one is left out."""
    return tag("p", text, class_="note") if text else Html()


def card(title: str, content: str, note: str = "") -> Html:
    return tag("div", tag("h3", title), content, remark(note), class_="card") if content else Html()


def side_by_side(*cards: str) -> Html:
    return tag("div", *cards, class_="columns") if any(cards) else Html()


def tiles(figures: Iterable[Tile], *, foresight: bool = False) -> Html:
    """Headline figures. A figure without a value is left out."""
    mark = tag("small", MARK, class_="foresight") if foresight else ""
    shown = (
        tag("div", tag("span", label), tag("strong", value), tag("small", note), mark, class_="tile")
        for label, value, note in figures
        if value
    )
    return tag("div", *shown, class_="tiles")


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, bold: Collection[int] = (), text: bool = False
) -> Html:
    """The first column names the row. A row of one cell is a heading. With `text`, cells wrap as prose."""
    body = [
        tag("tr", tag("th", row[0], colspan=str(len(header))), class_="heading")
        if len(row) == 1
        else tag(
            "tr", tag("th", row[0]), *(tag("td", cell) for cell in row[1:]), class_="total" * (n in bold)
        )
        for n, row in enumerate(rows)
    ]
    if not body:
        return Html()
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header))) if any(header) else ""
    return tag("div", tag("table", head, tag("tbody", *body), class_="text" * text), class_="scroll")


def bullets(lines: Iterable[str], kind: str = "") -> Html:
    items = [tag("li", line) for line in lines]
    return tag("ul", *items, class_=kind) if items else Html()


def choice(panels: Mapping[str, str]) -> Html:
    """One panel at a time, picked from a list. A chart is drawn when it is first shown."""
    panels = {label: panel for label, panel in panels.items() if panel}
    if len(panels) <= 1:
        return join(*panels.values())
    picker = tag("select", *(tag("option", label) for label in panels), aria_label="Choose what is shown")
    shown = (tag("div", panel, hidden="hidden" * bool(n)) for n, panel in enumerate(panels.values()))
    return tag("div", picker, *shown, class_="choice")
