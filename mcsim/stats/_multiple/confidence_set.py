"""The model confidence set."""

from typing import Any, Literal

import numpy as np

from mcsim._core.checks import check_number, check_option
from mcsim.stats._inference.block_length import BlockLength
from mcsim.stats._inference.forecast_inputs import take_several
from mcsim.stats._multiple.cautions import cautioned, report_constant
from mcsim.stats._multiple.elimination import eliminate_by_deviation, eliminate_by_range
from mcsim.stats._multiple.rotation import CERTAIN
from mcsim.stats._multiple.samples import JointScheme, Samples
from mcsim.stats._multiple.selection import ConfidenceSet

_STATISTICS = {
    "range": "range (the largest t statistic of two models' loss difference)",
    "max": "max (the largest t statistic of a model's loss less the average)",
    "min": "min (the smallest t statistic of a model's loss less the average; not for inference)",
}


def model_confidence_set(
    losses: Any,
    *,
    rng: np.random.Generator | int,
    level: float = 0.10,
    statistic: Literal["range", "max", "min"] = "range",
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
) -> ConfidenceSet:
    """Find a set that holds the best models with probability 1 - level.

    This is the procedure of Hansen, Lunde and Nason (2011). It tests that the surviving models
    have the same expected loss, removes the worst, and repeats. A model's p-value is the largest
    of those met up to its removal, each being (1 + draws at least as extreme) / (1 + draws).
    Standard errors are the standard deviations over the draws.

    Identical models get the same p-value, and a single model gets 1. Memory grows with models
    times draws. A bootstrap's set is too small with many equally good models, in short samples
    and with persistent losses. scheme="robust" keeps its coverage there.

    Parameters
    ----------
    losses : array (time, model) or (time, model, reps), DataFrame or dict of series
        Only the observations that all models have are used.
    rng, scheme, block_length, horizon
        As in `spa`. "auto" looks at each model's loss less the average over the models.
    level : float
        0.10 gives a 90% set.
    statistic : {"range", "max", "min"}
        "range" is the largest |t_ij|, for the mean loss of model i less that of j. "max" is the
        largest t_i, for the mean loss of i less the average over the survivors. "min" tests on the
        smallest t_i and still removes the largest: it serves only to reproduce the paper's
        Table II.
    draws : int

    Returns
    -------
    ConfidenceSet
        With `pvalues` and `included`, one a model, and `size`. From `analyse`, return `size`,
        `inclusion` or `covers(best)`.

    Examples
    --------
    >>> noise = np.random.default_rng(1).standard_normal((3, 200))
    >>> losses = {"ar": noise[0], "var": noise[1], "naive": noise[2] + 1}
    >>> model_confidence_set(losses, rng=1).conclusion()
    'The 90% confidence set holds 2 of 3 models: ar, var.'
    """
    level = check_number("level", level, above=0, below=1)
    check_option("statistic", statistic, _STATISTICS)
    several = take_several(losses, "losses")
    options: dict[str, Any] = {"draws": draws, "scheme": scheme, "block_length": block_length}
    samples = Samples(several, "losses", rng=rng, horizon=horizon, among_themselves=True, **options)
    samples.check_reachable(level)
    extreme, least = samples.blank(samples.count), samples.blank(samples.count)
    largest, first = np.zeros(samples.reps), samples.rotation.rows_from if samples.rotation else 0
    for sample in samples:
        r, errors = sample.position, samples.resampled_means(sample)
        inputs = sample.mean, sample.rounding, errors, samples.draws, first
        if statistic == "range":
            found = eliminate_by_range(*inputs)
        else:
            found = eliminate_by_deviation(*inputs, 1.0 if statistic == "max" else -1.0)
        extreme[:, r], least[:, r], largest[r] = found
    samples.fill(extreme, least)
    report_constant(largest >= (CERTAIN if samples.rotation else np.inf))
    comparisons = samples.count * (samples.count - 1 if statistic == "range" else 1)
    pvalues = samples.pvalues(extreme, least, comparisons)
    result = ConfidenceSet(
        several.each(pvalues),
        level=level,
        models=several.names or tuple(range(samples.count)),
        statistic=_STATISTICS[statistic],
        distribution=samples.distribution,
        nobs=samples.nobs,
        reason=samples.reason(extreme),
        details=samples.details,
    )
    return cautioned(
        result, samples, pvalues.min(axis=0), comparisons if samples.count > 1 else 0, level
    )
