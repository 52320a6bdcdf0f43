"""Experiments on the first stage: the matching, the three criteria, and the cost of sharing."""

from itertools import count

import numpy as np
from matplotlib.figure import Figure

from d2d_instances import Allocation, Network, generate
from d2d_instances.network.links import cellular_interference, cellular_utilities, paper_matching, user_snr

from ..reports.drawing import LEGEND_BELOW, WIDTH, bar_style, grouped_bars
from ..reports.maps import allocation_maps
from ..reports.table import Table, percent
from . import printed
from .finding import Finding, answer, optimum, value

LOSS_NETWORKS = 500


def matching() -> Finding:
    network = printed.table_i_network()
    channel = paper_matching(network)
    alone, quiet = (np.log(user_snr(printed.table_i_network(noise), channel)) for noise in (1, 0.01))
    rows = [
        [f"C{user + 1}", str(channel[user] + 1), str(stated), f"{alone[user]:.2f}", f"{quiet[user]:.2f}"]
        for user, stated in enumerate(printed.TABLE_II_CHANNELS)
    ]
    verdict = "equals" if tuple(channel + 1) == printed.TABLE_II_CHANNELS else "differs from"
    return Finding(
        "Table I through the matching",
        f"The matching {verdict} Table II, with a sum of {alone.sum():.4f} nats. With noise 1 no user exceeds "
        f"{alone.max():.2f} nats, so the stated requirement of {printed.MIN_UTILITY} needs a lower noise.",
        [
            Table(
                "Channels and undisturbed utilities (nats)", ["user", "ours", "Table II", "noise 1", "noise 0.01"], rows
            )
        ],
    )


def _three_allocations() -> tuple[Network, dict[str, Allocation]]:
    """On the first seed for which all three criteria can be met. Pairs play their equilibrium, the top level."""
    for seed in count():
        network = generate("paper", 12, 5, seed=seed).replace(min_utility=printed.MIN_UTILITY)
        found = {
            "sum": answer("hungarian", "bound", network),
            "quality of service": optimum("qos", network),
            "fairness": optimum("fairness", network),
        }
        channel, top = paper_matching(network), network.power_levels[-1]
        met = {name: Allocation.from_users(channel, item.pair_user, top) for name, item in found.items() if item}
        if len(met) == len(found):
            break
    return network, met


def criteria() -> Finding:
    network, allocations = _three_allocations()
    users = [f"C{user + 1}" for user in range(network.num_cellular)]
    utility = {name: cellular_utilities(network, item) for name, item in allocations.items()}
    interference = {name: cellular_interference(network, item) for name, item in allocations.items()}
    rows = [
        [
            name,
            label,
            str(item.cellular_channel[user] + 1),
            " ".join(f"D{pair + 1}" for pair in np.flatnonzero(item.pair_user == user)),
            f"{utility[name][user]:.2f}",
            f"{interference[name][user]:.1f}",
        ]
        for name, item in allocations.items()
        for user, label in enumerate(users)
    ]

    maps = allocation_maps(network, list(allocations.items()), first_index=1)

    bars = Figure((WIDTH, 2.6))
    left, right = bars.subplots(1, 2)
    grouped_bars(left, users, utility)
    left.axhline(printed.MIN_UTILITY, color="black", linestyle="--", linewidth=0.8, label="required utility")
    left.set(xlabel="cellular user", ylabel="utility (nats)")
    grouped_bars(right, users, interference)
    right.set(xlabel="cellular user", ylabel="true interference / noise")
    bars.legend(*left.get_legend_handles_labels(), loc=LEGEND_BELOW, ncols=4)

    admitted = (allocations["quality of service"].pair_user >= 0).sum()
    sums = ", ".join(f"{values.sum():.1f} under {name}" for name, values in utility.items())
    header = ["criterion", "user", "channel", "pairs", "utility (nats)", "interference / noise"]
    return Finding(
        "Three criteria on a 12 × 5 network",
        f"{network.name} is the first network on which all three can be met. The cellular users' utility is {sums}. "
        f"Requiring {printed.MIN_UTILITY} nats admits {admitted} of the 12 pairs. Fairness balances the estimated "
        "loads; fading leaves the true interference uneven.",
        [Table("Allocations, with every admitted pair at the top level", header, rows, text_columns=(0, 1, 3))],
        {"criteria-maps": maps, "criteria-users": bars},
    )


def sharing_loss() -> Finding:
    losses: dict[str, list[float]] = {"the paper's scheme": [], "proven optimum of cellular": []}
    for seed in range(LOSS_NETWORKS):
        network = generate("paper", 12, 5, seed=seed)
        alone = np.log(user_snr(network, paper_matching(network))).sum()
        allocations = answer("hungarian", "cellular", network), optimum("cellular", network)
        for shares, allocation in zip(losses.values(), allocations, strict=True):
            shares.append(1 - value("cellular", network, allocation) / alone)

    figure = Figure((WIDTH / 2 + 0.6, 2.7))
    axes = figure.subplots()
    edges = np.arange(0, 100 * max(map(max, losses.values())) + 2, 2).tolist()
    for index, (name, shares) in enumerate(losses.items()):
        style = bar_style(index + 2)
        if index:
            style["facecolor"] = "none"
        axes.hist(100 * np.array(shares), edges, label=name, histtype="stepfilled", **style)
    axes.axvline(100 * printed.SHARING_LOSS, color="black", linestyle="--", label="the paper's “about 15%”")
    axes.set(xlabel="cellular utility lost to sharing (%)", ylabel="networks")
    figure.legend(loc=LEGEND_BELOW, ncols=2)

    scheme = np.array(losses["the paper's scheme"])
    rows = [[name, *map(percent, np.quantile(shares, [0.05, 0.5, 0.95]))] for name, shares in losses.items()]
    return Finding(
        "What sharing costs the cellular users",
        f"Over {LOSS_NETWORKS} networks of 12 × 5 the scheme costs them {percent(np.median(scheme))} in the median, "
        f"and at most 15% on {percent((scheme <= printed.SHARING_LOSS).mean())} of them. The paper's figure is for one "
        "network. A share of a sum of logarithms also depends on the noise, which the paper does not fix.",
        [Table("Loss of cellular utility", ["allocation", "5th percentile", "median", "95th percentile"], rows)],
        {"sharing-loss": figure},
    )
