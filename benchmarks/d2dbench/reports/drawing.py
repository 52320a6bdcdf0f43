"""What every figure shares: a style that survives printing in grey, saving, and the map of a network."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from d2d_instances import Allocation, Network
from d2d_instances.files.disk import replacing

WIDTH = 7.0  # inches: two columns of a journal page
GREYS = ("0.15", "0.55", "0.8", "1.0", "0.35")
HATCHES = ("", "", "", "////", "....")
MARKERS = "os^Dv<>PXph*d"
DASHES = ("-", "--", "-.", ":")
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
LEGEND_BELOW: Any = "outside lower center"

_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix",  # like Times, and quick to embed
    "font.size": 9, "axes.titlesize": 10, "legend.frameon": False, "axes.spines.top": False, "axes.spines.right": False,
    "figure.constrained_layout.use": True, "lines.linewidth": 1.2, "lines.markersize": 4, "hatch.linewidth": 0.5,
    "pdf.fonttype": 42, "savefig.dpi": 160, "text.usetex": False,
}  # fmt: skip


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def line_style(index: int) -> dict[str, Any]:
    """Colour, marker and dashes all vary, so that any one of them may be lost."""
    return {"color": COLOURS[index % 7], "marker": MARKERS[index % 13], "linestyle": DASHES[index % 4]}


def bar_style(index: int) -> dict[str, Any]:
    return {"facecolor": GREYS[index], "hatch": HATCHES[index], "edgecolor": "black", "linewidth": 0.5}


def grouped_bars(axes: Axes, names: list[str], series: dict[str, Any]) -> None:
    width = 0.8 / len(series)
    for index, (label, heights) in enumerate(series.items()):
        axes.bar(np.arange(len(names)) - 0.4 + (index + 0.5) * width, heights, width, label=label, **bar_style(index))
    axes.set_xticks(range(len(names)), names)


def save(figure: Figure, stem: Path) -> None:
    """As PDF and PNG, with no date inside, so that the same figure gives the same bytes."""
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        with replacing(stem.with_name(f"{stem.name}.{kind}")) as file:
            figure.savefig(file, format=kind, metadata=metadata)
        figure.set_layout_engine("none")  # the second format reuses the layout


def has_map(network: Network) -> bool:
    shapes = {key: value.shape for key, value in (network.positions or {}).items()}
    return shapes.get("cellular") == (network.num_cellular, 2) and shapes.get("transmitters") == (network.num_pairs, 2)


def draw_map(axes: Axes, network: Network, allocation: Allocation, first_index: int = 0) -> list[Line2D]:
    """Join each pair to the user whose channel it shares. Returns the entries of a legend."""
    assert network.positions
    users, senders, user_of = network.positions["cellular"], network.positions["transmitters"], allocation.pair_user
    for pair in np.flatnonzero(user_of >= 0).tolist():
        ends = np.array([senders[pair], users[user_of[pair]]])
        axes.plot(*ends.T, color=COLOURS[user_of[pair] % 7], linewidth=0.6, alpha=0.55, zorder=1)
    points: list[tuple[Any, str, dict[str, Any]]] = [
        (network.positions.get("base_station", np.zeros(0)), "base station", {"marker": "^", "markersize": 8}),
        (users, "cellular user", {"marker": "s", "markersize": 6, "markerfacecolor": "0.75"}),
        (senders[user_of >= 0], "D2D transmitter", {"marker": "o", "markersize": 3.5}),
        (senders[user_of < 0], "not admitted", {"marker": "x", "markersize": 5}),
    ]
    handles = [
        axes.plot(*place.reshape(-1, 2).T, linestyle="", color="black", label=label, **style)[0]
        for place, label, style in points
        if place.size and place.shape[-1] == 2
    ]
    names = [f"C{user + first_index}" for user in range(len(users))]
    names += [f"D{pair + first_index}" for pair in range(len(senders))] * (len(senders) <= 20)
    places = np.vstack([users, senders, *network.positions.get("base_station", np.zeros(0)).reshape(-1, 2)[:1]])
    for name, place in zip(names, places, strict=False):
        away = place - places
        push = (away / ((away**2).sum(axis=1, keepdims=True) ** 2 + 1e-9)).sum(axis=0)  # from its nearest neighbours
        offset = push / (np.hypot(*push) + 1e-30) * (11, 8)
        weight = "bold" if name[0] == "C" else "normal"
        axes.annotate(
            name, place, xytext=offset, textcoords="offset points", ha="center", va="center", size=7, weight=weight
        )
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.margins(0.16)
    return [*handles, Line2D([], [], color="0.5", linewidth=0.6, label="share a channel")]
