"""How many blocks to run in one call of the user's code.

In a small study, half the time goes to Python, once a call. The number depends on the experiment
alone, and never on the clock or the workers, so neither can change a bit.
"""

import contextlib
import math
from typing import Any

import numpy as np

from mcsim._core.process import map_sample
from mcsim._engine.evaluate.model import Model, Setting
from mcsim._engine.evaluate.preflight import covering_settings

# The most replications in a call, and the most values that their sample may then hold. Beyond
# that, the cache loses more than Python gains.
_MOST_REPS, _MOST_VALUES = 1024, 600_000
# A smaller block was chosen because blocks are slow or large.
_NARROWEST = 64
# The check runs one more block for each cell that it looks at, and workers need calls to share.
_BLOCKS_PER_CHECK, _FEWEST_CALLS = 24, 16


def blocks_together(model: Model) -> int:
    """1 unless the code gives the same bits for a block alone as beside others."""
    reps, width, settings = model.plan.reps, model.width, covering_settings(model)
    if not isinstance(reps, int) or model.takes_rng or model.loops_in_python or width < _NARROWEST:
        return 1
    blocks = math.ceil(reps / width)
    total = blocks * len(model.settings)
    most = min(_MOST_REPS // width, blocks, total // _FEWEST_CALLS)
    if most < 2 or total < _BLOCKS_PER_CHECK * len(settings):
        return 1
    found = {}
    with contextlib.suppress(Exception):  # The run itself raises or counts it.
        longest = max(setting.nobs for setting in model.settings)
        values = max(_sample_size(model, setting) * longest // setting.nobs for setting in settings)
        most = min(most, _MOST_VALUES // max(values, 1))
        for setting in settings if most > 1 else ():
            count = min(reps, most * width)
            # A slow method gains nothing, and would be saved and shared out less often.
            if not (rows := model.rows_together(setting, 0, count)) or model.is_slow:
                return 1
            needed = min(count - width, width)
            one, other = (
                rows.part(width, width + needed),
                model.rows(setting, 1, needed).part(0, needed),
            )
            pairs = (one.draws, other.draws), (one.terms, other.terms)
            if one.layout != other.layout or not all(
                np.array_equal(*pair, equal_nan=True) for pair in pairs
            ):
                return 1
            found[setting.cell.key] = rows
        model.first_rows = found
        return max(most, 1)
    return 1


def _sample_size(model: Model, setting: Setting) -> int:
    arrays: list[Any] = []
    map_sample(model.sample(setting, 0), arrays.append)
    return sum(array.size for array in arrays)
