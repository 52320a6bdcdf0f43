"""Which method serves which solver on the problems on loads."""

from d2d_instances.problems.load import Fairness, Minmax, Qos, QosJoint

from ..methods import Method, Methods, for_general_solvers


def _shared(name: str, loader: str = "warm_up") -> dict[str, Method]:
    return {
        "random": Method(f"load.uniform:{name}"),
        "local-search": Method(f"load.local_search:{name}", f"load.local_search:{loader}"),
        "exhaustive": Method(f"load.exhaustive:{name}"),
        **for_general_solvers(Method(f"load.linear_model:solve_{name}")),
    }


def _exact(name: str, loader: str = "warm_up") -> dict[str, Method]:
    return {"exact": Method(f"load.exact:{name}", f"load.exact:{loader}")}


_ADMISSION = {
    **_shared("admission", "warm_up_admission"),
    "hungarian": Method("load.local_ratio:after_matching"),
    "greedy": Method("load.greedy:admission"),
    "local-ratio": Method("load.local_ratio:solve"),
}

METHODS = {
    Qos: Methods(_ADMISSION | _exact("qos")),
    QosJoint: Methods(_ADMISSION | _exact("qos_joint")),
    Fairness: Methods(
        {**_shared("fairness"), **_exact("fairness", "warm_up_fairness"), "hungarian": Method("paper.balancing:solve")}
    ),
    Minmax: Methods(
        {
            **_shared("minmax"),
            **_exact("minmax"),
            "hungarian": Method("paper.hungarian:solve"),
            "greedy": Method("load.greedy:minmax"),
            "lp-rounding": Method("load.lp_rounding:solve"),
        }
    ),
}
