"""Two kinds of NaN: a row that was never meant to have a value, and a value that failed.

Rows of the first kind are skipped at either end of a sample. Skipping the second kind would let
the data, and even other replications, choose the sample. So a failure is a NaN with a bit
pattern of its own, which arithmetic hands on, in users' code too. An operation that drops the
pattern leaves a plain NaN, and whatever failed has warned by then.
"""

import numpy as np
from numpy.typing import NDArray

from mcsim._numerics.compile.jit import kernel

_FAILED_BITS = np.int64(0x7FF8_0000_0FA1_1ED0)
_WITHOUT_SIGN = np.int64(2**63 - 1)
FAILED = float(_FAILED_BITS.view(np.float64))


def is_failed(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where `values` holds the NaN of a failure."""
    return values.view(np.int64) & _WITHOUT_SIGN == _FAILED_BITS


def present_span(block: NDArray[np.float64], failures: bool = True) -> tuple[int, int]:
    """Start and stop of the rows in which some replication has every column.

    With `failures`, a column that failed in every replication counts as present.
    """
    return _present_span(block[:, None] if block.ndim == 2 else block, failures)


@kernel
def _present_span(block: NDArray[np.float64], failures: bool) -> tuple[int, int]:
    start, stop, at_start = 0, len(block), True
    while start < stop:
        t, whole = start if at_start else stop - 1, True
        for j in range(block.shape[1]):
            present, failed = False, failures
            for r in range(block.shape[2]):
                value = np.float64(block[t, j, r])
                present |= value == value
                failed &= value.view(np.int64) & _WITHOUT_SIGN == _FAILED_BITS
            whole &= present | failed
        if not whole:
            start, stop = start + at_start, stop - (not at_start)
        elif at_start:
            at_start = False
        else:
            break
    return start, stop
