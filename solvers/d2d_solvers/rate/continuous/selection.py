"""The best allocation that the known clusters make: set partitioning, solved by HiGHS. It proves nothing."""

import highspy
import numpy as np
from scipy.sparse import csr_array

from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from ...milp.highs import quiet_highs, run_until
from ...support.deadline import Deadline

MOST_NODES = 200


def best_partition(columns: Columns, required: Array, users: int, deadline: Deadline) -> Columns | None:
    """One of the columns for each channel, in order, that together make the best allocation found. None if none is."""
    count, channels = len(columns.user), columns.channel.max() + 1
    rows = csr_array(np.hstack([columns.member, np.eye(users + 1)[columns.user], np.eye(channels)[columns.channel]]).T)
    most = np.ones(rows.shape[0])
    most[-channels - 1] = channels - users  # user L has the spare channels
    highs, each = quiet_highs(mip_max_nodes=MOST_NODES), np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, each, np.ones(count, dtype=np.uint8))
    highs.changeColsCost(count, each, -columns.utility / (abs(columns.utility).max() or 1.0))
    starts, indices = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
    highs.addRows(len(most), np.append(required, most[len(required) :]), most, rows.nnz, starts, indices, rows.data)
    run_until(highs, deadline)
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    chosen = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    return columns.take(chosen[np.argsort(columns.channel[chosen])])
