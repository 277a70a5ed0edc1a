"""What must hold of a point forecast, of quantiles or an ensemble, and of a probability."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Records, combined
from mcsim.studies._evaluation.moments import mean_test, mean_tests
from mcsim.studies._evaluation.naive import earlier, running_mean

_ENSEMBLE_LEVELS = np.r_[0.05, np.arange(1, 10) / 10, 0.95]
_BINS = 10
_SMOOTHING = 0.1


class Checks(NamedTuple):
    """Tests by name, each by group; further `scores` by group; and a table of calibration."""

    tests: dict[str, pd.DataFrame]
    scores: pd.DataFrame
    calibration: pd.DataFrame | None = None


def point_checks(records: Records, chosen: Codes, model: int) -> Checks:
    """The error has mean zero, and neither the forecast nor the last known error predicts it."""
    f = records.forecasts[chosen, model]
    error, group = records.y[chosen] - f, records.group[chosen]
    # Around its sample's mean, a forecast of a random walk would seem to predict its own errors.
    recent = pd.Series(f).groupby(records.series[chosen]).ewm(alpha=_SMOOTHING).mean()
    level = f - recent.to_numpy()
    level[np.abs(level) <= 1e-12 * np.abs(f)] = 0
    tests = {"bias": mean_test(records, chosen, error)}
    known = {"efficiency": level}
    if not records.layout.across:
        # Less their mean so far, or a bias would pass for persistence.
        known["autocorrelation"] = earlier(
            records, chosen, error - running_mean(records, chosen, error)
        )
    for name, values in known.items():
        # Where the forecast persists, the robust variance is smallest when the mean is far off.
        floor = (error * values) ** 2 / records.overlaps[group]
        tests[name] = test = mean_test(records, chosen, error * values, floor)
        test["estimate"] /= pd.Series(values**2).groupby(group).mean()
    scores = pd.DataFrame({"rmse": error**2, "mae": np.abs(error), "mean_error": error})
    scores = scores.groupby(group).mean()
    return Checks(tests, scores.assign(rmse=np.sqrt(scores["rmse"])))


def probability_checks(records: Records, chosen: Codes, model: int) -> Checks:
    """Events are as frequent as forecast, where the probabilities are high and where low."""
    y, p, group = records.y[chosen], records.forecasts[chosen, model], records.group[chosen]
    level = p - pd.Series(p).groupby(group).transform("mean").to_numpy()
    level[np.abs(level) < 1e-12] = 0
    tests = {
        "bias": mean_test(records, chosen, y - p, p * (1 - p)),
        "reliability": mean_test(records, chosen, (y - p) * level, p * (1 - p) * level**2),
    }
    tests["reliability"]["estimate"] /= pd.Series(level**2).groupby(group).mean()
    events = pd.DataFrame({"group": group, "nominal": p, "observed": y})
    bins = events.groupby(["group", np.minimum(np.round(p * _BINS, 9) // 1, _BINS - 1)])
    table = bins[["nominal", "observed"]].mean().assign(count=bins.size()).droplevel(1)
    rate = events.groupby("group")["observed"].mean()
    weights = table["count"] / events.groupby("group").size().reindex(table.index)
    parts = {
        "reliability": weights * (table["nominal"] - table["observed"]) ** 2,
        "resolution": weights * (table["observed"] - rate.reindex(table.index)) ** 2,
    }
    scores = pd.DataFrame({name: part.groupby("group").sum() for name, part in parts.items()})
    return Checks(tests, scores.assign(uncertainty=rate * (1 - rate)), table.reset_index())


def quantile_checks(records: Records, chosen: Codes, model: int, levels: Array) -> Checks:
    """`levels` has each record's."""
    frame = records.frame.iloc[chosen]
    parts = [frame[name].to_numpy() for name in ("group", "unit", "time") if name in frame]
    _, first, outcome = np.unique(
        combined(parts, len(frame)), return_index=True, return_inverse=True
    )
    distinct, column = np.unique(levels, return_inverse=True)
    y, f = records.y[chosen], records.forecasts[chosen, model]
    below, at_most = np.full((2, len(first), len(distinct)), np.nan)
    below[outcome, column], at_most[outcome, column] = y < f, y <= f
    return _hit_checks(records, chosen[first], distinct, below, at_most)


def ensemble_checks(records: Records, chosen: Codes, model: int) -> Checks:
    """If the outcome is like one more member, its rank is uniform; ties are spread evenly."""
    members, y = records.members[model][chosen], records.y[chosen, None]
    places = (~np.isnan(members)).sum(axis=1, keepdims=True) + 1
    low = (members < y).sum(axis=1, keepdims=True) / places
    high = ((members <= y).sum(axis=1, keepdims=True) + 1) / places
    hits = np.clip((_ENSEMBLE_LEVELS - low) / (high - low), 0, 1)
    return _hit_checks(records, chosen, _ENSEMBLE_LEVELS, hits, hits)


def _hit_checks(
    records: Records, chosen: Codes, levels: Array, below: Array, at_most: Array
) -> Checks:
    """From whether each outcome is (outcome, level) below each quantile, or at most equal to it.

    A count may equal its quantile. Its level is then right anywhere between the two frequencies.
    """
    count, mirror = len(levels), {round(1 - level, 6): k for k, level in enumerate(levels)}
    pairs = [
        (k, mirror[round(t, 6)]) for k, t in enumerate(levels) if t < 0.5 and round(t, 6) in mirror
    ]
    # Each test is of a contrast between the levels' hits.
    contrasts = np.column_stack([-np.ones(count) / count, np.zeros(count), np.eye(count)])
    for lower, upper in pairs:
        contrasts[[lower, upper], 1] = np.array([-1, 1]) / len(pairs)
    ties, given = np.nan_to_num(at_most - below), ~np.isnan(below)
    least = np.nan_to_num(below - levels) @ contrasts + ties @ np.minimum(contrasts, 0)
    covariance = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    variances = np.column_stack(
        [((given * c) @ covariance * (given * c)).sum(axis=1) for c in contrasts.T[:2]]
    )
    variances = np.column_stack([variances, given * np.diag(covariance)])
    found = mean_tests(records, chosen, least, variances)
    if ties.any():
        most = mean_tests(records, chosen, least + ties @ np.abs(contrasts), variances)
        is_high, is_low = found["estimate"] > 0, most["estimate"] < 0
        found = found.where(is_high, most, axis=0)
        found.loc[~is_high & ~is_low, ["estimate", "statistic", "pvalue"]] = 0.0, 0.0, 1.0
    k = found.index.get_level_values("k")
    tests = {"bias": found[k == 0].droplevel("k")}
    if pairs:
        tests["coverage"] = found[k == 1].droplevel("k")
    if count > 1:
        worst = found[k > 1].sort_values("pvalue", kind="stable").groupby("group").head(1)
        pvalues = (count * worst["pvalue"]).clip(upper=1)
        tests["pit"] = worst.assign(pvalue=pvalues).droplevel("k").sort_index()
    group = records.group[chosen]
    inside = {
        f"coverage {100 * (levels[upper] - levels[lower]):g}%": at_most[:, upper] - below[:, lower]
        for lower, upper in reversed(pairs)
    }
    if count == 1:
        inside = {f"coverage {100 * levels[0]:g}%": at_most[:, 0]}
    shares = pd.DataFrame((below + at_most) / 2, columns=levels).groupby(group)
    table = pd.DataFrame({"observed": shares.mean().stack(), "count": shares.count().stack()})
    table = table.rename_axis(["group", "nominal"]).query("count > 0").reset_index()
    return Checks(tests, pd.DataFrame(inside, range(len(group))).groupby(group).mean(), table)
