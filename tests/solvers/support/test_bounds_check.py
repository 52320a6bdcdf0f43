"""The pass of .ci/run with NUMBA_BOUNDSCHECK=1 is worth something only if our decorators obey it."""

import numba
import numpy as np
import pytest

from d2d_solvers.support.compiled import inlined, kernel, lean_kernel


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
@pytest.mark.parametrize("decorator", [kernel, lean_kernel, inlined])
def test_a_read_past_the_end_is_caught(decorator):
    @decorator
    def past_the_end(values):
        return values[len(values)]

    with pytest.raises(IndexError):
        past_the_end(np.zeros(3))
