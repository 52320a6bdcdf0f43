"""Maps of allocations, side by side, on a network that has positions."""

from collections.abc import Iterator, Sequence
from math import ceil, cos, radians, sin
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from d2d_instances import Allocation, Network
from d2d_instances.network.fields import Array
from d2d_instances.network.links import pairs_on_channels

from ..text import printable
from .drawing import COLOURS, COLUMN, LEGEND_BELOW, LETTER, WIDTH

MOST_NAMED_PAIRS = 20
MOST_NAMED_USERS = 30
OFF = "0.65"  # the grey of a pair that does not send
NAME_SIZE = 7  # points, as are the next three
MARKER_RADIUS = 3
DISTANCES = (4, 8, 13, 19, 26)  # from a device to its name; from the second on, a thin line joins them
DIRECTIONS = (30, 150, 90, 330, 210, 270, 0, 180, 60, 120, 300, 240)  # degrees

Name = tuple[str, Array]  # and its device's place


def has_map(network: Network) -> bool:
    """Whether the positions hold every transmitter and every cellular user."""
    places = _places(network, "transmitters", network.num_pairs), _places(network, "cellular", network.num_cellular)
    return network.num_pairs > 0 and (len(places[0]), len(places[1])) == (network.num_pairs, network.num_cellular)


def allocation_maps(network: Network, panels: Sequence[tuple[str, Allocation | None]], first_index: int = 0) -> Figure:
    """A panel for each title and allocation. One panel is a column wide, and several are two."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows, width = ceil(len(panels) / columns), COLUMN if len(panels) == 1 else WIDTH
    side = (width - 0.55) / columns
    titles = [
        "\n".join(fill(printable(line), int(side / LETTER) - 3) for line in title.split("\n")) for title, _ in panels
    ]
    heading = 0.15 * max(len(title.splitlines()) for title in titles)
    wide, high = np.ptp(_devices(network), axis=0) + 1e-9
    height = side * np.clip(high / wide, 0.3, 1.2)
    figure = Figure(
        figsize=(width, rows * (height + heading) + (0.9 if len(panels) == 1 else 0.7)), layout="constrained"
    )
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    entries: dict[object, Line2D] = {}
    for place, (axes, title, (_, allocation)) in enumerate(zip(grid, titles, panels, strict=False)):
        entries |= {handle.get_label(): handle for handle in _draw(axes, network, allocation)}
        axes.set_title(title, fontsize=9)
        is_lowest = place + columns >= len(panels)
        axes.set(xlabel="x (m)" if is_lowest else "", ylabel="" if place % columns else "y (m)", aspect="equal")
        axes.tick_params(labelbottom=is_lowest, labelsize=8)
    for axes in grid[len(panels) :]:
        axes.remove()
    spacing = {"fontsize": 7.5, "columnspacing": 1, "handletextpad": 0.4}
    figure.legend(handles=list(entries.values()), loc=LEGEND_BELOW, ncols=3 if len(panels) == 1 else 7, **spacing)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # names are placed on the page as it now stands
    for axes, (_, allocation) in zip(grid, panels, strict=False):
        _place_names(axes, list(_names(network, allocation, first_index)), _devices(network))
    return figure


def _channels(network: Network, allocation: Allocation | None) -> Array:
    """(K, Q) whether each pair sends on each channel."""
    if allocation is None:
        return np.zeros((network.num_pairs, network.num_channels), dtype=bool)
    return pairs_on_channels(network, allocation) & (allocation.pair_power.reshape(network.num_pairs, -1) > 0)


def _draw(axes: Axes, network: Network, allocation: Allocation | None) -> list[Line2D]:
    """Each link has its channel's colour, or black if it has several, and a line to each user that it shares with.

    Returns the entries of a legend.
    """
    users, senders = _places(network, "cellular", network.num_cellular), _places(network, "transmitters")
    receivers, sends = _places(network, "receivers", network.num_pairs), _channels(network, allocation)
    is_on, palette = sends.any(axis=1), np.resize(COLOURS, network.num_channels)
    colours = np.where(is_on, np.where(sends.sum(axis=1) > 1, COLOURS[0], palette[sends.argmax(axis=1)]), OFF)
    held = np.zeros(0, dtype=int) if allocation is None else allocation.cellular_channel
    handles = []

    def points(places: Array, name: str, marker: str, size: float, face: Any, edge: Any) -> None:
        if len(places):
            axes.scatter(
                places[:, 0],
                places[:, 1],
                s=size**2,
                marker=marker,
                facecolors=face,
                edgecolors=edge,
                linewidths=0.6,
                zorder=2,
            )
            legend_face, legend_edge = (part if isinstance(part, str) else "black" for part in (face, edge))
            look: dict[str, Any] = {"mfc": legend_face, "mec": legend_edge, "mew": 0.6, "ms": size, "label": name}
            handles.append(Line2D([], [], linestyle="", marker=marker, **look))

    points(_places(network, "base_station"), "base station", "^", 7, "white", "black")
    points(users, "cellular user", "s", 5, palette[held] if len(held) else OFF, "black")
    points(senders[is_on], "transmitter", "o", 3.5, colours[is_on], colours[is_on])
    points(senders[~is_on], "not admitted" if len(users) else "silent transmitter", "X", 4, OFF, "none")
    points(receivers, "receiver", "o", 2.5, "white", colours)
    if len(receivers):
        _join(axes, senders, receivers, colors=colours, linewidths=np.where(is_on, 1.1, 0.6))
    pairs, beside = np.nonzero(sends[:, held])
    if len(pairs):
        look: dict[str, Any] = {"linestyle": (0, (3, 2)), "linewidth": 0.45}
        _join(axes, senders[pairs], users[beside], colors=palette[held[beside]], alpha=0.6, **look)
        handles.append(Line2D([], [], color="0.4", label="same channel", **look))
    axes.margins(0.08)
    return handles


def _places(network: Network, key: str, count: int | None = None) -> Array:
    """(n, 2) coordinates; none if they are missing, or are not `count` points of the plane."""
    places = (network.positions or {}).get(key, np.zeros(0))
    places = places.reshape(-1, 2) if places.shape[-1:] == (2,) else np.zeros((0, 2))
    return places if count in (None, len(places)) else places[:0]


def _devices(network: Network) -> Array:
    return np.vstack([_places(network, key) for key in ("base_station", "cellular", "transmitters", "receivers")])


def _join(axes: Axes, starts: Array, ends: Array, **look: Any) -> None:
    axes.add_collection(LineCollection(list(np.stack([starts, ends], axis=1)), zorder=1, **look))


def _names(network: Network, allocation: Allocation | None, first: int) -> Iterator[Name]:
    """The users first. A pair's name adds its channel where no line to a user shows it."""
    if network.num_cellular <= MOST_NAMED_USERS:
        for user, place in enumerate(_places(network, "cellular", network.num_cellular)):
            yield f"C{user + first}", place
    if network.num_pairs <= MOST_NAMED_PAIRS:
        spare = _channels(network, allocation)
        spare[:, [] if allocation is None else allocation.cellular_channel] = False
        for pair, place in enumerate(_places(network, "transmitters")):
            is_shown = network.num_channels > 1 and spare[pair].sum() == 1
            yield f"D{pair + first}" + (f" ch{spare[pair].argmax() + first}" if is_shown else ""), place


def _place_names(axes: Axes, names: list[Name], devices: Array) -> None:
    """Each name takes the nearest spot that is free of markers and of other names. With no such spot it is left out."""
    point = axes.figure.dpi / 72  # in pixels
    taken = [Bbox([at - MARKER_RADIUS * point, at + MARKER_RADIUS * point]) for at in axes.transData.transform(devices)]
    halo = [withStroke(linewidth=1.6, foreground="white")]
    for name, place in names:
        look: dict[str, Any] = {
            "size": NAME_SIZE,
            "weight": "bold" if name[0] == "C" else "normal",
            "path_effects": halo,
        }
        text = axes.text(place[0], place[1], name, ha="center", va="center", **look)
        half, start = np.divide(text.get_window_extent().size, 2) + 0.3 * point, axes.transData.transform(place)
        for distance, box in _spots(start, half, point):
            if axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max) and not box.count_overlaps(taken):
                taken.append(box)
                to_data = axes.transData.inverted().transform
                text.set_position(tuple(to_data(box.get_points().mean(axis=0))))
                if distance > DISTANCES[0]:
                    edge = to_data(np.clip(start, box.min, box.max))
                    axes.plot(*np.transpose([place, edge]), color="0.3", lw=0.3, zorder=1, scalex=False, scaley=False)
                break
        else:
            text.remove()


def _spots(start: Array, half: Array, point: float) -> Iterator[tuple[int, Bbox]]:
    """Boxes of this half size around a place, the nearest first."""
    for distance in DISTANCES:
        for angle in map(radians, DIRECTIONS):
            direction = np.array([cos(angle), sin(angle)])
            centre = start + direction / abs(direction).max() * (half + (distance - 0.8) * point)
            yield distance, Bbox([centre - half, centre + half])
