"""A run that lies in several sweeps: one row in `runs.csv`, so that no mean counts it twice, and a point of each."""

import json
from collections import defaultdict
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

RUN = ["network_id", "problem", "solver", "seed"]


def fold(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Each run in its first sweep alone. The column `also_in` lists its other parameters and settings, as JSON."""
    numbered = frame.assign(run=frame.groupby(RUN, sort=False).ngroup(), sweep=frame.parameter.fillna(""))
    is_repeat = numbered.sweep != numbered.groupby("run").sweep.transform("first")
    others = defaultdict(list)
    for row in numbered.loc[is_repeat, ["run", "sweep", "setting"]].itertuples():
        others[row.run].append([row.sweep, row.setting] if row.sweep else [None, None])
    also_in = [json.dumps(others.pop(run), ensure_ascii=False) if run in others else "" for run in numbered.run]
    return frame.assign(also_in=also_in)[~is_repeat].reset_index(drop=True)


def unfold(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Each run in every sweep that holds it."""
    import pandas as pd

    if "also_in" not in frame:
        return frame
    places = [(row, *place) for row, text in frame.also_in.items() if text for place in json.loads(text)]
    if places:
        rows, parameters, settings = zip(*places, strict=True)
        repeats = frame.loc[list(rows)].reset_index(drop=True)
        repeats = repeats.assign(parameter=parameters, setting=pd.Series(settings, dtype=object))
        frame = pd.concat([frame, repeats], ignore_index=True)
    return frame.drop(columns="also_in")
