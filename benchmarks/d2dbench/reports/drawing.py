"""What every figure shares: a style that survives printing in grey, a canvas one column wide, and saving."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from textwrap import fill
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator
from matplotlib.transforms import Bbox

from d2d_instances.files.disk import replacing

from ..text import printable, shortened
from .presentation import capitalised

COLUMN = 3.5  # inches: one column of an IEEE page
WIDTH = 7.0  # two columns
LETTER = 0.056  # inches, at 8 points
LONGEST_LABEL = 62  # characters: a legend of one column holds no more
AXIS_LABEL_LETTERS = {"x": 56, "y": 34}  # on one line
FITTING_ROUNDS = 6  # a centred label follows an edge only half way
MARGIN = 0.03  # inches
MAX_POINTS = 200  # of one curve or cloud
GREYS = ("0.15", "0.55", "0.8", "1.0", "0.35")
HATCHES = ("", "", "", "////", "....")
MARKERS = "os^Dvx+*<>pdP"
DASHES = ("-", "--", "-.", ":")
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00")  # Okabe and Ito's
LEGEND_BELOW: Any = "outside lower center"

_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # like Times, and quick to embed
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "text.usetex": False,
    "text.parse_math": False,  # a name may hold dollar signs
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def line_style(index: int) -> dict[str, Any]:
    """Colour, marker and dashes all vary, so that any one of them may be lost."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": colour if index // len(MARKERS) % 2 else "none",
        "markeredgewidth": 0.8,
        "linestyle": DASHES[index % len(DASHES)],
        "linewidth": 1,
    }


def label(name: str, most: int = LONGEST_LABEL) -> str:
    return shortened(printable(name), most)


def name_axes(axes: Axes, x: str, y: str) -> None:
    """A long name takes two lines."""
    for axis, text in (("x", x), ("y", y)):
        letters = AXIS_LABEL_LETTERS[axis]
        axes.set(**{f"{axis}label": fill(capitalised(label(text, 2 * letters - 8)), letters)})


def canvas(height: float, left: float, right: float, below: float = 0, title: str = "") -> tuple[Figure, Axes]:
    """Axes of this height with these margins, in inches. Laying out dozens of figures automatically is slow."""
    total = height + below + (0.65 if title else 0.5)
    figure = Figure(figsize=(COLUMN, total), layout="none")  # type: ignore[arg-type]  # documented, but not in the stubs
    axes = figure.add_axes((left / COLUMN, (0.42 + below) / total, 1 - (left + right) / COLUMN, height / total))
    axes.set_title(shortened(title, 44), y=1)
    return figure, axes


def with_legend(entries: list[tuple[str, Any]], left: float = 0.7, title: str = "") -> tuple[Figure, Axes]:
    """Axes above a legend of these names, each with an artist or the style of a line."""
    labels = [label(name) for name, _ in entries]
    handles = [Line2D([], [], **look) if isinstance(look, dict) else look for _, look in entries]
    spacing = {"labelspacing": 0.3, "columnspacing": 0.9, "handlelength": 2.6, "handletextpad": 0.5}
    for columns in (3, 2, 1):  # a legend fills column by column, and each is as wide as its longest name
        longest = [max(map(len, part), default=0) for part in np.array_split(labels, columns)]
        if columns == 1 or LETTER * sum(longest) + 0.42 * columns <= 1.1 * COLUMN:
            figure, axes = canvas(1.9, left, 0.12, 0.145 * ceil(len(labels) / columns) + 0.12, title)
            legend = figure.legend(
                handles, labels, loc="lower center", ncols=columns, fontsize=8, borderaxespad=0.1, **spacing
            )
            room = (COLUMN - 2 * MARGIN) * figure.dpi
            if legend.get_window_extent().width <= room:
                break
    for size in range(7, 1, -1):  # a name in wide letters
        if legend.get_window_extent().width > room:
            for text in legend.get_texts():
                text.set_fontsize(size)
    return figure, axes


def ticks(axis: Axis, locator: Any, text: Any = "{:g}".format) -> None:
    axis.set_major_locator(locator)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, position: text(value)))


def thinned(values: Any) -> Any:
    """Evenly spaced order statistics, which keep both ends."""
    return np.sort(values)[np.linspace(0, len(values) - 1, min(len(values), MAX_POINTS)).round().astype(int)]


def bar_style(index: int) -> dict[str, Any]:
    return {"facecolor": GREYS[index], "hatch": HATCHES[index], "edgecolor": "black", "linewidth": 0.5}


def grouped_bars(axes: Axes, names: list[str], series: dict[str, Any]) -> None:
    width = 0.8 / len(series)
    for index, (name, heights) in enumerate(series.items()):
        axes.bar(np.arange(len(names)) - 0.4 + (index + 0.5) * width, heights, width, label=name, **bar_style(index))
    axes.set_xticks(range(len(names)), names)


def fit(figure: Figure) -> None:
    """Shrink the axes of a `canvas` until its ticks and labels lie on the page, and clear of the legend."""
    (axes,), pixels, page = figure.axes, MARGIN * figure.dpi, figure.bbox
    floor = max((legend.get_window_extent().y1 for legend in figure.legends), default=0)
    for _ in range(FITTING_ROUNDS):
        inner = axes.bbox.frozen()
        outer = Bbox.union([inner, *filter(None, (axis.get_tightbbox() for axis in (axes.xaxis, axes.yaxis)))])
        low = np.maximum([pixels - outer.x0, floor - outer.y0], 0)
        high = np.maximum(np.subtract(outer.max, page.max) + pixels, 0)
        if max(*low, *high) < pixels / 3:
            break
        axes.set_position(Bbox([(inner.min + low) / page.size, (inner.max - high) / page.size]))


def save(figure: Figure, stem: Path) -> list[Path]:
    """As PDF and PNG."""
    return [save_as(figure, stem.with_name(f"{stem.name}.{kind}")) for kind in ("pdf", "png")]


def save_as(figure: Figure, path: Path) -> Path:
    """With no date inside, so that the same figure gives the same bytes."""
    kind = path.suffix[1:].lower()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind, {})
    with replacing(path) as file:
        figure.savefig(file, format=kind, metadata=metadata)
    figure.set_layout_engine("none")  # another format reuses the layout
    return path
