"""`links`: a row for each link of each valid run."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..record.store import open_store
from .state import link_state
from .stored import allocation_of, valid_runs

if TYPE_CHECKING:
    import pandas as pd

_OF_RUN = ("instance", "problem", "solver", "seed")
_OF_LINK = ("channel", "power", "sinr", "rate")


def links(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Every link of every valid run of a folder's latest command, from the stored allocations.

    Parameters
    ----------
    folder : str or path
        The `out` of an earlier `run`, finished or not.

    Returns
    -------
    pandas.DataFrame
        The columns `instance`, `problem`, `solver` and `seed` of the run, and of the link: `kind` ("pair" or "user"),
        `link` (its number among those, from 0), `channel` (−1 if it is out), `power`, `sinr` (linear) and `rate`
        (bit/s/Hz, without weights). The last two are on the true gains, and NaN if the network lacks those. A pair on
        several channels has a row for each.
    """
    import pandas as pd

    found = []
    with open_store(Path(folder)) as store:
        for _, problem, runs in valid_runs(store):
            pairs, users = problem.network.num_pairs, problem.network.num_cellular
            kinds, numbers = np.array(["pair"] * pairs + ["user"] * users, object), np.r_[:pairs, :users]
            for run in runs:
                sent = link_state(problem, allocation_of(problem, run.pop("allocation"))).transmissions
                found.append((run, (kinds[sent.link], numbers[sent.link], *(getattr(sent, key) for key in _OF_LINK))))
    if not found:
        return pd.DataFrame(columns=[*_OF_RUN, "kind", "link", *_OF_LINK])
    runs_in_order, arrays = zip(*sorted(found, key=lambda item: item[0]["position"]), strict=True)
    frame = pd.DataFrame(runs_in_order, columns=_OF_RUN)
    frame = frame.loc[frame.index.repeat([len(parts[0]) for parts in arrays])].reset_index(drop=True)
    columns = map(np.concatenate, zip(*arrays, strict=True))
    return frame.assign(**dict(zip(("kind", "link", *_OF_LINK), columns, strict=True)))
