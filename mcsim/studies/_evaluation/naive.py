"""Skill against what anyone could have forecast."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mcsim import forecast
from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Records, starts
from mcsim.studies._comparison.losses import losses_of
from mcsim.studies._comparison.question import Rules
from mcsim.studies._evaluation.moments import mean_test

_FEWEST_FOR_A_SPREAD = 5


def earlier(records: Records, chosen: Codes, values: Array) -> Array:
    """For each record, its series' last value that was known when the forecast was made."""
    position = np.arange(len(chosen))
    first = np.maximum.accumulate(np.where(starts(records.series[chosen]), position, 0))
    source = position - records.overlaps[records.group[chosen]]
    return np.where(source >= first, values[np.maximum(source, 0)], np.nan)


def running_mean(records: Records, chosen: Codes, values: Array, fewest: int = 1) -> Array:
    """Each series' mean up to and with each record."""
    series, known = records.series[chosen], ~np.isnan(values)
    sums = (
        pd.DataFrame({"sum": np.where(known, values, 0), "count": known}).groupby(series).cumsum()
    )
    return (sums["sum"] / sums["count"].where(sums["count"] >= fewest)).to_numpy()


def naive_losses(records: Records, rules: Rules) -> pd.DataFrame:
    """Each record's loss under each naive forecast; NaN where there is none yet.

    For a quantile or a density, it is a normal one with the naive forecast's own past errors.
    """
    chosen = np.flatnonzero(np.isfinite(records.y))
    y, found = records.y[chosen], pd.DataFrame(index=range(len(records.y)))
    if rules.loss == "brier":
        chosen = chosen[~np.isnan(records.forecasts[chosen]).all(axis=1)]
        outcomes = pd.Series(records.y[chosen], chosen)
        rate = outcomes.groupby(records.group[chosen]).transform("mean")
        return found.assign(**{"the base rate": (outcomes - rate) ** 2})
    if records.layout.across:  # A holdout's earlier outcomes were not known at its origin.
        return found
    quantile = rules.quantile if records.quantiles is None else records.quantiles[chosen]
    centres = {"no change": y, "the mean so far": running_mean(records, chosen, y)}
    for name, values in centres.items():
        centre = earlier(records, chosen, values)
        if quantile is not None or rules.loss == "crps":
            squares = running_mean(records, chosen, (y - centre) ** 2, _FEWEST_FOR_A_SPREAD)
            spread = np.sqrt(earlier(records, chosen, squares))
            centre = centre + spread * (0 if quantile is None else ndtri(quantile))
        rows = ~np.isnan(centre) & ~np.isnan(records.forecasts[chosen]).all(axis=1)
        rows &= (centre > 0) | (rules.loss != "qlike")
        if rules.loss != "crps":
            losses = losses_of(records, rules, chosen[rows], centre[rows], name)
        elif rows.any():
            from scipy.stats import norm

            losses = forecast.crps(y[rows], norm(centre[rows], np.maximum(spread[rows], 1e-100)))
        else:
            continue
        found[name] = pd.Series(losses, chosen[rows], dtype=float)
    return found


def skill_test(records: Records, chosen: Codes, losses: Array, naive: pd.DataFrame) -> pd.DataFrame:
    """By group, the test against the naive forecast that does best; `estimate` is the loss saved.

    To beat that one a forecast must beat all, and its p-value of being worse allows for the choice.
    """
    rivals = naive.iloc[chosen]
    rivals = rivals.where(rivals.notna().all(axis=1))
    tests = []
    for name, rival in rivals.items():
        test = mean_test(records, chosen, rival.to_numpy() - losses)
        scale = mean_test(records, chosen, rival.to_numpy())["estimate"]
        tests.append(test.assign(benchmark=name, rival=scale))
    if not tests or not len(table := pd.concat(tests)):
        return pd.DataFrame()
    best = table.sort_values("rival", kind="stable").groupby("group").head(1).sort_index()
    beats_all = table.groupby("group")["pvalue"].max()
    best["pvalue"] = beats_all.where(
        best["estimate"] > 0, (len(tests) * best["pvalue"]).clip(upper=1)
    )
    best["estimate"] /= best["rival"].where(best["rival"] > 0)
    return best.drop(columns="rival")
