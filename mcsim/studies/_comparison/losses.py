"""Each record's loss, and what a loss needs of the table."""

from typing import Any

import numpy as np
import pandas as pd

from mcsim import forecast
from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.remedies import option
from mcsim.data.tables import Codes, Mask, Records, combined, starts
from mcsim.forecast._scoring.pooled import ensemble_crps, percentage_error
from mcsim.studies._comparison.question import Rules

_LARGEST_EXPONENT = 709


def lacks_level(records: Records, rules: Rules) -> bool:
    """QLIKE is infinite where the outcome is 0, though the difference of two such losses is not."""
    return rules.loss == "qlike" and bool(
        (records.y[~np.isnan(records.forecasts[:, 0])] == 0).any()
    )


def model_losses(records: Records, rules: Rules, chosen: Codes, model: int) -> Array:
    if rules.loss == "crps":
        members = records.members.get(model, records.forecasts[:, [model]])[chosen]
        _refuse(records, chosen, np.isinf(members).any(axis=1), "a member is infinite")
        return ensemble_crps(records.y[chosen], members)
    return losses_of(records, rules, chosen, records.forecasts[chosen, model], records.names[model])


def losses_of(records: Records, rules: Rules, chosen: Codes, f: Array, name: str) -> Array:
    """The losses of the forecasts `f` of some complete records."""
    y, actual = records.y[chosen], records.layout.actual
    if not len(chosen):
        return y
    if rules.loss == "qlike":
        problem = "the QLIKE loss needs positive forecasts, and no negative outcome"
        _refuse(records, chosen, (y < 0) | (f <= 0), problem)
        if lacks_level(records, rules):
            return y / f + np.log(f)
    elif rules.loss == "linex":
        exponent = (1 if rules.asymmetry is None else rules.asymmetry) * (y - f)
        problem = "the linex loss overflows; use a smaller asymmetry"
        _refuse(records, chosen, exponent > _LARGEST_EXPONENT, problem)
    elif rules.loss == "brier":
        problem = f"{actual} must be 1 where the event happened, and 0 where it did not"
        _refuse(records, chosen, (y != 0) & (y != 1), problem)
        problem = (
            f"{name} must be a probability from 0 to 1; a percentage needs its sign, as in 35%"
        )
        _refuse(records, chosen, (f < 0) | (f > 1), problem)
        return forecast.brier_score(y, f)
    elif rules.loss == "mape":
        problem = f"{actual} is 0, where a percentage error is undefined; one that is defined is "
        _refuse(records, chosen, y == 0, problem + option("loss", "mase"))
        return percentage_error(y, f)
    elif rules.loss == "mase":
        scales = naive_errors(records, rules.season)[0][chosen]
        problem = f"this series of {actual} is constant or too short, so MASE has no scale for it"
        _refuse(records, chosen, ~(scales > 0), problem)
        return np.abs(y - f) / scales
    if records.quantiles is None:
        return forecast.loss(y, f, rules.loss, asymmetry=rules.asymmetry, quantile=rules.quantile)
    losses, quantiles = np.empty(len(y)), records.quantiles[chosen]
    for quantile in np.unique(quantiles).tolist():
        rows = quantiles == quantile
        losses[rows] = forecast.loss(y[rows], f[rows], "pinball", quantile=quantile)
    return 2 * losses if rules.loss == "wis" else losses


def _refuse(records: Records, chosen: Codes, bad: Any, problem: str) -> None:
    if bad.any():
        raise records.error(problem, chosen[bad.argmax()])


def naive_errors(records: Records, season: int) -> tuple[Array, str]:
    """For each record, its series' mean absolute change over a season; and which outcomes gave it.

    Those are the ones before the series' first forecast or, if they are too few, all.
    """
    known, frame = records.history, records.frame
    assert known is not None
    has_forecast = ~np.isnan(records.forecasts).all(axis=1)
    first = frame[has_forecast].groupby("owner")["moment"].min()
    changes = known.groupby("owner")["actual"].diff(season).abs()
    earlier = changes.where(known["moment"] < known["owner"].map(first)).groupby(known["owner"])
    has_past = (earlier.count() > 1).reindex(first.index, fill_value=False)
    scales = earlier.mean().where(has_past, changes.groupby(known["owner"]).mean())
    words = "before its first forecast" if has_past.any() else "in the table"
    words += ", or in the table if it has none" if has_past.any() and not has_past.all() else ""
    return frame["owner"].map(scales).to_numpy(), words


def shared_levels(records: Records, rules: Rules, models: Any) -> Mask:
    """The records of the quantiles that all these models give somewhere in their group."""
    if records.quantiles is None:
        return np.ones(len(records.y), bool)
    key = combined([records.group, records.quantiles], len(records.y))
    given = ~np.isnan(records.forecasts[:, list(models)])
    shared = np.all([np.bincount(key, own)[key] > 0 for own in given.T], axis=0)
    if rules.loss == "wis":
        pairs = records.frame.loc[shared, ["group", "quantile"]].drop_duplicates()
        mirrored = pairs.assign(quantile=(1 - pairs["quantile"]).round(6))
        if len(alone := pd.concat([pairs, mirrored, mirrored]).drop_duplicates(keep=False)):
            level = alone["quantile"].iloc[0]
            raise InputError(
                f"the weighted interval score needs central intervals, but the quantile {level:g} "
                f"has no {1 - level:g} beside it; any quantiles will do for "
                + option("loss", "pinball")
            )
    return shared


def whole_forecasts(records: Records, shared: Mask, kept: Mask) -> Mask:
    """The `kept` records of the dates and units that have all their group's `shared` quantiles."""
    frame = records.frame
    counts = frame[shared].groupby("group")["quantile"].nunique()
    parts = [frame[name].to_numpy() for name in ("group", "unit", "time") if name in frame]
    key = combined(parts, len(frame))
    return kept & (np.bincount(key, kept)[key] == frame["group"].map(counts).to_numpy())


def persists(records: Records) -> bool:
    """Whether several short series' errors persist, as they do in a holdout from one origin."""
    first = starts(records.series)
    if first.sum() < 3 or np.bincount(records.series).max() > 60 or records.quantiles is not None:
        return False
    errors = pd.DataFrame(records.y[:, None] - records.forecasts).replace([np.inf, -np.inf], np.nan)
    products = (errors * errors.shift()).mask(pd.Series(first), axis=0).groupby(records.series)
    correlations = (products.mean() / (errors**2).groupby(records.series).mean()).mean()
    return bool(correlations.min() > max(0.3, 3 / np.sqrt(len(errors))))
