"""What all figures have in common."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullLocator

from gwcube.errors import listing
from gwcube.notices import warn
from gwcube.report.content.words import shortened
from gwcube.report.figures.letters import can_draw, font_families, remedy_for, scripts_of
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike

BLUE, ORANGE, GREEN, PINK, GRAY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#808080"  # Okabe and Ito's
PALE, INK = "#cccccc", "#3d4852"
_MOST_STEPS = 5  # between an axis's ticks
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, "#e69f00", "#56b4e9", "#000000"]),
    "axes.titley": 1.0,  # or each axes is laid out once more to find a place for its title
    "font.size": 9,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # so that text can be searched and edited
    "svg.fonttype": "none",
    "legend.frameon": False,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply gwcube's style while a figure is made or drawn. The user's own settings stay as they are."""
    with matplotlib.rc_context(_STYLE | {"font.family": font_families()}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of glyphs that the font lacks, and of empty legends
        yield


class Sheet(Figure):
    """A figure that keeps its style when it is saved, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=110)
        return stream.getvalue()

    def write(self, path: PathLike, dpi: int = 100) -> None:
        """Save the figure all or not at all, in the format of the file's ending."""
        with new_file(path) as draft:
            self.savefig(draft, dpi=dpi)

    def panel(self, left: float, bottom: float, width: float, height: float) -> Any:
        """Add axes at a place in inches."""
        across, up = self.get_size_inches()
        return self.add_axes((left / across, bottom / up, width / across, height / up))

    def heading(self, title: str, subtitle: str = "") -> None:
        across, up = self.get_size_inches()
        self.text(0.15 / across, 1 - 0.3 / up, shortened(title, int(across * 9.5)), size=12, weight="bold")
        lines = textwrap.wrap(shortened(subtitle, int(across * 31)), int(across * 17))
        self.text(0.15 / across, 1 - 0.37 / up, "\n".join(lines), size=7.5, color=INK, va="top", linespacing=1.1)


def _texts(artist: Artist) -> Iterator[str]:
    """Yield an artist's texts, but not those of ticks, which are numbers and dates and take long to make."""
    if isinstance(artist, Text):
        yield artist.get_text()
    for child in [artist.label] if isinstance(artist, Axis) else artist.get_children():
        yield from _texts(child)


def missing_letters(figure: Figure) -> set[str]:
    """Find the letters of a figure that cannot be drawn right."""
    return {letter for letter in set("".join(_texts(figure))) if letter.isalnum() and not can_draw(letter)}


def tell_of_missing_letters(letters: set[str], where: str) -> None:
    if letters:
        warn(f"In {where}, {listing(scripts_of(letters))} letters are boxes or out of order. {remedy_for(letters)}")


@contextmanager
def panels(count: int, title: str) -> Iterator[tuple[Sheet, Any]]:
    """Make a figure with a row of axes."""
    with styled():
        width = 4.3 * count if count > 1 else 6.0
        figure = Sheet(figsize=(width, 3.9))
        # Fixed margins, because an automatic layout draws everything three times.
        figure.subplots_adjust(0.85 / width, 0.13, 1 - 0.45 / width, 0.84, wspace=0.32)
        figure.suptitle(title[:140], fontweight="bold")
        axes = figure.subplots(1, count, squeeze=False)[0]
        for ax in axes:
            ax.locator_params(nbins=_MOST_STEPS)
        yield figure, axes


def _two_or_five(value: float, _position: object) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def log_axis(axes: Any, which: str) -> None:
    """Make an axis logarithmic, with plain numbers."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    low, high = axis.get_view_interval()
    if high > 30 * low:
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_minor_formatter(FuncFormatter(_two_or_five))


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def thinned(table: pd.DataFrame, most: int = 6000) -> pd.DataFrame:
    return table if len(table) <= most else table.iloc[np.linspace(0, len(table) - 1, most).astype(int)]


def finish_well_map(ax: Any, title: str) -> None:
    """Give a map of wells equal scales, and a legend where it hides no well."""
    ax.set(title=title, xticks=[], yticks=[])
    ax.set_aspect("equal", "datalim")
    ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, columnspacing=0.5, handletextpad=0)


def mark_wells(ax: Any, wells: pd.DataFrame | None, label: str, marker: str, color: str, size: float = 4) -> None:
    """Mark one kind of well on a map, with its count in the legend."""
    if wells is not None and len(wells):
        ax.plot(wells["x"], wells["y"], marker, color=color, markersize=size, label=f"{label} ({len(wells)})")


def scatter_with_some_marked(ax: Any, x: pd.Series, y: pd.Series, marked: pd.Series, label: str, **style: Any) -> None:
    """Draw blue dots, and orange ones for those that `label` describes."""
    ax.plot(x[~marked], y[~marked], ".", color=BLUE, **style)
    if marked.any():
        ax.plot(x[marked], y[marked], ".", color=ORANGE, label=label, **style)
        ax.legend()
