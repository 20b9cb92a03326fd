"""What all figures share. Unless `MAKER` is set they avoid pyplot, and so need no display."""

import io
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from .._core.errors import is_installed, require
from ..io.writing.writers import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, PALE = "#222222", "#999999", "#EEEEEE"
CYCLE = (BLUE, SKY, GREEN, ORANGE, RED, PURPLE)
WIDTH = 11  # inches

MAKER: ContextVar[Callable[..., Any] | None] = ContextVar("figure maker", default=None)
_NEEDED = ("matplotlib", "jinja2")
_RENDERING = threading.Lock()  # Matplotlib's text layout is not thread-safe


def can_draw() -> bool:
    return all(map(is_installed, _NEEDED))


def check_installed() -> None:
    for module in _NEEDED:
        require(module, extra="plot", purpose="drawing a report")


def plain(text: str) -> str:
    """Users' names must not be read as mathematics."""
    return printable(text).replace("$", r"\$")


def grid(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Any, Any]:
    figures = require("matplotlib.figure", extra="plot", purpose="drawing a figure")
    figure = (MAKER.get() or figures.Figure)(figsize=(WIDTH, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
    return figure, axes


def legend_above(figure: Any, ax: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=len(labels), frameon=False)


def png(figure: Any) -> bytes:
    buffer = io.BytesIO()
    with _RENDERING:
        figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()
