"""Sections of text, tables and plots, as an HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal

import jinja2
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from biowatch.evaluation.report.tables import Rows

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#b8bec6"

_INCHES = {"small": (2.5, 2.3), "half": (4.4, 3.5), "full": (7.2, 6.6)}
_STYLE = {
    # Names are the user's text: a $ starts no formula, and the browser finds the glyphs.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "biowatch",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "grid.color": "0.92",
    "legend.frameon": False,
}
_LONGEST_LABEL = 22


@dataclass(frozen=True)
class Plot:
    caption: str
    draw: Callable[[Axes], None]
    size: Literal["small", "half", "full"] = "half"

    def svg(self) -> bytes:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, content = Figure(_INCHES[self.size], layout="constrained"), io.BytesIO()
            self.draw(figure.subplots())
            figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
        return content.getvalue()


@dataclass(frozen=True)
class Section:
    """Each table's first row is its header."""

    title: str
    text: str
    tables: Sequence[Rows] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Page:
    """`figures` are the few that lead the page, by name, and `note` says what they are."""

    title: str
    figures: Mapping[str, object]
    note: str
    sections: Sequence[Section]

    def html(self, caveats: Sequence[str], facts: Mapping[str, object]) -> str:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
        source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        return environment.from_string(source).render(page=self, caveats=caveats, facts=facts)


def label(name: str) -> str:
    """A name that fits a plot, without the characters that SVG forbids."""
    shown = "".join(each if each.isprintable() else " " for each in name)
    return shown if len(shown) <= _LONGEST_LABEL else shown[: _LONGEST_LABEL - 1] + "…"
