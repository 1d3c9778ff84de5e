"""Wraps a report's sections in one file that needs no network."""

import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files

from ..results.foresight import FLAG
from ..results.marks import Record
from .markup import Html, join, tag


def page(title: str, subtitle: str, flags: Sequence[str], headline: str, sections: Sequence[Html]) -> str:
    """`flags` are what a reader must know before trusting any figure."""
    headings = re.findall(r'<section id="([a-z-]+)"><h2>([^<]*)</h2>', "".join(sections))
    menu = tag("nav", *(tag("a", Html(heading), href=f"#{name}") for name, heading in headings))
    badges = (tag("span", flag, class_="flag") for flag in flags)
    header = tag("header", tag("h1", title), tag("p", tag("span", subtitle), *badges))
    scripts, policy = _scripts()
    head = join(
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        Html('<link rel="icon" href="data:,">'),
        tag("title", " · ".join([title, *flags])),
        tag("style", Html(_read(__package__, "report.css"))),
    )
    no_script = tag("noscript", "The charts need JavaScript.")
    footer = tag("footer", f"Written by vppsim {version('vppsim')}. Times are local to the market.")
    main = tag("main", header, menu, no_script, headline, *sections, footer)
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{main}{scripts}</body></html>\n'


def flags_of(record: Record) -> list[str]:
    """The flags of a run or an appraisal."""
    has_foresight = any(agent["foresight"] for agent in record["agents"])
    return ["synthetic data"] * record["synthetic"] + [FLAG] * has_foresight


@cache
def _scripts() -> tuple[str, str]:
    """The page's scripts, and a policy under which only they run and nothing is fetched."""
    sources = [
        _read("plotly", "package_data/plotly.min.js"),
        _read(__package__, "clock.js"),
        _read(__package__, "timeline.js"),
        _read(__package__, "report.js"),
    ]
    hashes = " ".join(f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'" for text in sources)
    policy = f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:"
    return "".join(f"<script>{text}</script>" for text in sources), policy


def _read(package: str | None, name: str) -> str:
    return files(str(package)).joinpath(name).read_text(encoding="utf-8")
