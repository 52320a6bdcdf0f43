"""What a search for clusters works on.

An *item* is a pair at one power. Signal and interference are in units of what a link hears with no other pair, and

    profit = Σ_links weight · log2(offset + signal / (1 + max(interference, knee))) − Σ_items cost.

The knee is the interference up to which a link stays at its cap on the SINR, and 0 if it has none.

The search runs in single precision, eight items at a time. It holds each link as its gain alone, less a loss to
interference, so every error is a small share of a gain; and it overstates each gain by `ROUNDING`. So it solves a
relaxation, and its caller scores in double precision the clusters that it stops at.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.lanes import WIDTH

ROUNDING = 2e-5  # relative: the error of some 300 operations, if all erred the same way
MAX_MEMBERS = 100  # a search that needs more ends with a weaker bound
MAX_ENTRIES = 50_000_000  # in the tables, 200 MB; likewise
#: One item's interference is understated to at most LOUDEST, so that no sum of them reaches NO_LIMIT.
LOUDEST, NO_LIMIT, CONFLICT = 1e28, 1e32, 1e36
LN2 = float(np.log(2))

# The rows of a table of links, with one link in each column. A link's rate falls from its rate alone by
#     weight · log2(1 + interference · KEPT / (1 + interference · DAMPING)),
# with DAMPING = offset / (offset + signal) and KEPT = 1 − DAMPING. `limits` explains the rows from BREAK_EVEN on.
GAIN_ALONE, WEIGHT, DAMPING, KEPT, KNEE, BREAK_EVEN, SURPLUS, EXCESS, PER_WEIGHT, FLOOR_LIMIT, ITEM_INDEX = range(11)
FIXED_ROWS = 11
# A node's table of candidates goes on with their interference and limit, and the bound for each as a child.
INTERFERENCE, OWN_LIMIT, BOUND = range(11, 14)
# These are scratch for the child at hand.
CHILD_INTERFERENCE, LIMIT, GAIN, PER_NOISE, ROOM, CHILD_DAMPING, PATH, UNHARMED = range(14, 22)
#: Then comes a row for each member, with each candidate's interference at it; and two square blocks, see `NODE`.
AT_MEMBER = 22
# The table of members has, after the fixed rows: those of the lowest signal in a band, scratch, and then at
# AT_MEMBER + i each member's interference at member i.
LEAST_DAMPING, LEAST_KEPT, TANGENT, SECANT, HEARD, MEMBER_ROOM = range(11, 17)


def record(whole: str, real: str) -> np.dtype:
    """A record type with these integer and real fields."""
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


#: An item may stand for a band of powers: `power` is then the lowest, `signal` that of the highest, and `least_signal`
#: that of the lowest. `floor` is the least signal / (1 + interference).
ITEM = record("pair level", "power per_noise signal least_signal weight cost floor knee gain")
#: Clusters are sought whose profit with this user exceeds `least`, which the caller may raise at any stop.
USER = record("user", "snr weight cost floor knee least")
#: Past `budget` nodes, a branch is dropped unless it could exceed a `least` by `allowance`, which grows by `step`.
#: `dropped` sums the gains of items too small to keep. `scale` is the unit of gains and weights in the tables.
CONTROL = record("items users cap budget nodes depth offered is_fresh", "offset slack step allowance dropped scale")
#: A table starts at row `top`, and has `count` columns. Row `sends` + j has candidate j's interference at each other,
#: and row `hears` + j that of each other at j. The children still to be searched are the columns `first` to `last`.
#: `margin` is the most by which the node's own cluster exceeds a `least`.
NODE = record("top sends hears count first last", "margin")


def padded(count: int) -> int:
    """The next multiple of the lanes' width."""
    return count + -count % WIDTH


class Search(NamedTuple):
    """Room for n items, a group of U users and clusters of D pairs. The node at depth d has d pairs."""

    control: Array  # (1,) of CONTROL
    item: Array  # (n + 1,) of ITEM
    user: Array  # (U,) of USER: those that one search serves, since the pairs fare the same beside each
    to_user: Array  # (K, U) the interference of a unit of a pair's power at each; inf where they may not meet
    node: Array  # (D + 2,) of NODE. The last is the root's parent, whose candidates are the items
    chosen: Array  # (D + 1,) the item of each member. Member 0 is the user, or has no weight if there are several
    tables: Array  # (any, n) of candidates, one below the other
    members: Array  # (AT_MEMBER + D + 1, D + 1)
    interference: Array  # (D + 1, D + 1) at each depth, at each member
    limit: Array  # (D + 1, D + 1) likewise, the most that it can bear
    users: Array  # (FIXED_ROWS + D + 1, U) the fixed rows, then at each depth their interference
    at_users: Array  # (n, U) each item's interference
    order: Array  # (3, n) scratch
    stop: Array

    @classmethod
    def of_size(cls, pairs: int, levels: int, users: int, cap: int, stop: Array) -> "Search":
        """For up to `levels` items of each pair, and at most `cap` pairs in a cluster."""
        items, depths = pairs * levels, min(cap, MAX_MEMBERS) + 1
        control = np.zeros(1, CONTROL)
        control["cap"] = cap

        def table(rows: int, columns: int) -> Array:
            return np.zeros((rows, padded(columns) + WIDTH), dtype=np.float32)

        return cls(
            control=control,
            item=np.zeros(items + 1, ITEM),
            user=np.zeros(users, USER),
            to_user=np.zeros((pairs, users)),
            node=np.zeros(depths + 1, NODE),
            chosen=np.zeros(depths, dtype=np.int64),
            tables=table(min((depths + 1) * (AT_MEMBER + depths + 1 + 2 * items), MAX_ENTRIES // (items + 16)), items),
            members=table(AT_MEMBER + depths, depths),
            interference=table(depths, depths),
            limit=table(depths, depths),
            users=table(FIXED_ROWS + depths, users),
            at_users=table(items, users),
            order=table(3, items),
            stop=stop,
        )
