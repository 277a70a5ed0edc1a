"""The test that a series has mean zero, for all groups of a table at once."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from mcsim import stats
from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Records
from mcsim.studies._comparison.scores import Pooling, fewest_observations


def mean_tests(
    records: Records, chosen: Codes, values: Array, variances: Array | None = None
) -> pd.DataFrame:
    """For each group that is long enough and each column of `values` (record, k): the robust test.

    Rare hits can leave a sample without any variance. So a normal test must reject too, whose
    variance is the horizon times that of independent records with these `variances`.
    """
    pooling = Pooling(records, chosen)
    series = pooling.means(values)
    floors = np.zeros(series.shape) if variances is None else pooling.variances(variances)
    counts, alike, parts = np.diff(pooling.bounds), defaultdict(list), []
    for group in np.flatnonzero(counts >= fewest_observations(records.overlaps)).tolist():
        alike[int(counts[group]), int(records.overlaps[group])].append(group)
    for (nobs, horizon), groups in alike.items():
        at = np.arange(nobs)[:, None] + pooling.bounds[groups]
        block = series[at].reshape(nobs, -1)
        if records.layout.across:
            variance, df = block.var(axis=0, ddof=1), nobs - 1
        else:
            details = stats.diebold_mariano(block, horizon=horizon, kernel="robust").details
            variance, df = np.nan_to_num(details["variance"]), details["lags"]
        mean, floor = block.mean(axis=0), horizon * floors[at].mean(axis=0).ravel()
        with np.errstate(invalid="ignore", divide="ignore"):
            t, z = (np.where(mean == 0, 0, mean / np.sqrt(own / nobs)) for own in (variance, floor))
        student, normal = 2 * stdtr(df, -np.abs(t)), 2 * ndtr(-np.abs(z))
        statistic = np.where(np.abs(t) <= np.abs(z), t, z)
        index = pd.MultiIndex.from_product([groups, range(values.shape[1])], names=["group", "k"])
        columns = {"estimate": mean, "statistic": statistic, "nobs": nobs}
        parts.append(pd.DataFrame(columns | {"pvalue": np.maximum(student, normal)}, index))
    if not parts:
        index = pd.MultiIndex.from_arrays([[], []], names=["group", "k"])
        return pd.DataFrame(
            index=index, columns=["estimate", "statistic", "nobs", "pvalue"], dtype=float
        )
    return pd.concat(parts).sort_index()


def mean_test(
    records: Records, chosen: Codes, values: Array, variances: Array | None = None
) -> pd.DataFrame:
    """The test of one series, by group, on the records at which it is not NaN."""
    known = ~np.isnan(values)
    floor = None if variances is None else variances[known, None]
    return mean_tests(records, chosen[known], values[known, None], floor).droplevel("k")
