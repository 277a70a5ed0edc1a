"""A user's compiled function over windows, in a compiled loop."""

import math
from typing import Any

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel, uncached_kernel
from mcsim.forecast._windows.schedule import Schedule, fit_span


@uncached_kernel
def compiled_forecasts(
    of_y: Any, of_both: Any, y: Array, x: Array, schedule: Schedule, refit: int, out: Array
) -> None:
    """Fill the columns of `out` (time, needed) as `custom` does, leaving those with a gap alone.

    The model is a function either of y or of both y and x. Numba leaves out the call of a None.
    """
    for r in range(out.shape[1]):
        own, regressors, seen, last_gap = y[:, r].copy(), x[:, :, r].copy(), 0, -1
        for t in range(schedule.first, schedule.stop):
            age = (t - schedule.first) % refit if schedule.adds_new_rows else t - schedule.first
            start, stop = fit_span(schedule, t - age)
            for s in range(seen, stop):
                if not math.isfinite(own[s]) or _has_gap(x, s, r):
                    last_gap = s
            seen = stop
            if last_gap >= start:
                continue
            if of_y is not None:
                out[t, r] = out[t - 1, r] if age else of_y(own[start:stop].copy())
            if of_both is not None and not _has_gap(x, t, r):
                past = regressors[start:stop].copy()
                out[t, r] = of_both(own[start:stop].copy(), past, regressors[t].copy())


@kernel
def _has_gap(x: Array, t: int, r: int) -> bool:
    found = False
    for j in range(x.shape[1]):
        found |= not math.isfinite(x[t, j, r])
    return found
