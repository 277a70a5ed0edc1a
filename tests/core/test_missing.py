import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from mcsim._core.arrays import frozen
from mcsim._core.missing import FAILED, present_span

PRESENT, MISSING, FAILURE = range(3)
KINDS = arrays(
    np.int64, array_shapes(min_dims=3, max_dims=3, max_side=4), elements=st.integers(0, 2)
)


@given(KINDS, st.booleans())
def test_the_span_runs_from_the_first_whole_row_to_the_last(kinds, failures):
    there = (kinds == PRESENT).any(axis=2) | (failures & (kinds == FAILURE).all(axis=2))
    whole = np.flatnonzero(there.all(axis=1))
    start, stop = present_span(frozen(np.array([1.0, np.nan, FAILED])[kinds]), failures)
    assert range(start, stop) == (range(whole[0], whole[-1] + 1) if len(whole) else range(0))
