"""Judge each forecast of real data by itself."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.checks import check_flag, check_number
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.remedies import option
from mcsim.data.layout import Layout, Loss
from mcsim.data.tables import Codes, Records
from mcsim.studies._comparison import words
from mcsim.studies._comparison.frames import dated_index, labelled
from mcsim.studies._comparison.losses import lacks_level, model_losses
from mcsim.studies._comparison.pairs import holm, too_short
from mcsim.studies._comparison.question import Rules, intake, question, with_own_names
from mcsim.studies._comparison.scores import Pooling, Scores, fewest_observations, score
from mcsim.studies._evaluation import checks
from mcsim.studies._evaluation.naive import naive_losses, skill_test
from mcsim.studies._evaluation.verdict import conclusions, verdict


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """What `evaluate` found. With groups, every table starts with their columns and `horizon`.

    Attributes
    ----------
    verdict : str
        What the combined test finds, and the skill, in words.
    tests : DataFrame
        A row a test: `forecast, test, estimate, statistic, pvalue, nobs`, the mean `loss`, the
        `benchmark` of the skill, and the `conclusion`.
        With several forecasts or groups, `adjusted_pvalue` is Holm's, over all of them.
    accuracy : DataFrame
        A row a `forecast`: its mean `loss`, and the measures of its kind, such as `rmse`, the
        `coverage 90%`, or the `reliability`, `resolution` and `uncertainty` of a Brier score.
    calibration : DataFrame or None
        For each quantile, or each tenth of the probabilities: the `nominal` frequency, the
        `observed` one, and the `count` of outcomes.
    paths : DataFrame
        By date and `forecast`: the mean `actual` and `value`, and the `gain` in loss over the
        naive forecast.
    description : str
    notes : list of str
        What was left out.
    level : float
    """

    verdict: str
    tests: pd.DataFrame
    accuracy: pd.DataFrame
    calibration: pd.DataFrame | None
    paths: pd.DataFrame
    description: str
    notes: list[str]
    level: float

    def __repr__(self) -> str:
        tables = (self.accuracy, self.tests.drop(columns=["loss", "benchmark"]))
        shown = [
            t.to_string(index=False, float_format="{:.4g}".format, max_rows=200) for t in tables
        ]
        return "\n\n".join([self.verdict, self.description, *self.notes, *shown])


def evaluate(
    data: Any,
    *,
    actual: str,
    forecasts: str | Sequence[str] | None = None,
    horizon: int | str = 1,
    loss: Loss | None = None,
    quantile: float | str | None = None,
    probability: bool = False,
    coverage: float | None = None,
    level: float = 0.05,
    **table: Any,
) -> Evaluation:
    """Check each forecast for faults, and measure its skill against a naive one.

    Every kind of forecast is tested for "bias", which is positive if it is too low. A point
    forecast is also tested for "efficiency" and "autocorrelation"; quantiles, intervals and
    ensembles for "coverage" and their "pit"; and a probability for "reliability". The verdict is
    that of "combined", the smallest of these p-values times their number. "skill" is against the
    better of no change and the mean so far, or for a probability against the base rate. All are
    robust tests of a mean.

    Parameters
    ----------
    data, actual, horizon, level
        As in `compare`.
    forecasts : str or list of str
        One or more columns, or with `models` models. Each is judged on all of its own rows.
    loss : str, optional
        As in `compare`; by default the one that suits the forecast. "crps" says that a forecast is
        the prefix of an ensemble's columns.
    quantile : float or str, optional
        The quantile that was forecast, or a column of them.
    probability : bool
        The outcome is an event, 1 or 0, and the forecasts are its probabilities. Several events
        may share a date.
    coverage : float, optional
        The forecasts are the lower and upper ends of central intervals with this probability.
    **table
        `by`, `panel`, `models`, `outcomes` and the other options of `compare` on the table.

    Examples
    --------
    >>> signal, noise = np.random.default_rng(1).normal(size=(2, 200))
    >>> data = pd.DataFrame({"y": signal + noise / 2, "model": signal - 0.5})
    >>> evaluate(data, actual="y", forecasts="model").tests["conclusion"][0]
    'evidence that it is too low'
    """
    options = {"actual": actual, "forecasts": forecasts, "horizon": horizon, "level": level}
    layout, rules = evaluation_question(loss, quantile, probability, coverage, **options, **table)
    return with_own_names(evaluate_records(intake(data, layout), rules, coverage))


def evaluation_question(
    loss: Any, quantile: Any, probability: bool, coverage: float | None, **options: Any
) -> tuple[Layout, Rules]:
    check_flag("probability", probability)
    kinds = {
        "probability": probability,
        "quantile": quantile is not None,
        "coverage": coverage is not None,
    }
    if len(given := [name for name, is_given in kinds.items() if is_given]) > 1:
        raise InputError("choose one of " + option(given[0]) + " and " + option(given[1]))
    own = "brier" if probability else "wis" if coverage is not None else None
    if own and loss not in (None, own):
        raise InputError(option(given[0]) + " goes with " + option("loss", own))
    if coverage is not None:
        check_number("coverage", coverage, above=0, below=1)
    loss = "squared" if coverage is not None else own or loss or ("pinball" if given else "squared")
    quantile = 0.5 if loss == "pinball" and quantile is None else quantile
    return question(loss=loss, quantile=quantile, command="evaluate", **options)


def evaluate_records(records: Records, rules: Rules, coverage: float | None) -> Evaluation:
    if coverage is not None:
        records, rules = _as_quantiles(records, coverage), dataclasses.replace(rules, loss="wis")
    samples = [score(records, rules, [model]) for model in range(len(records.names))]
    notes = words.omissions(records, samples) + words.one_origin(records)
    notes += words.one_large_series(records, rules, samples[0])
    _check_lengths(records, samples, notes)
    if rules.loss == "squared" and _look_like_events(records):
        problem = (
            f"{records.layout.actual} is always 0 or 1; if the forecasts are probabilities, say "
        )
        notes.append(problem + option("probability", True) + ".")
    naive = naive_losses(records, rules)
    parts = [
        _one_forecast(records, rules, scores, naive) for scores in samples if scores.kept.any()
    ]
    tables: list[Any] = [
        pd.concat(own) if any(part is not None for part in own) else None
        for own in zip(*parts, strict=True)
    ]
    tests, accuracy, calibration, paths = tables
    tests = tests.sort_values("group", kind="stable", ignore_index=True)
    if tests["test"].duplicated().any():
        adjusted = tests.groupby("test")["pvalue"].transform(lambda p: holm(p.to_numpy()))
        tests.insert(tests.columns.get_loc("nobs"), "adjusted_pvalue", adjusted)
    tests["conclusion"] = conclusions(tests, rules.level)
    return Evaluation(
        verdict(records, tests, rules.level),
        labelled(records, tests.drop(columns="parts")),
        labelled(records, accuracy.sort_values("group", kind="stable")),
        None
        if calibration is None
        else labelled(records, calibration.sort_values("group", kind="stable")),
        paths,
        words.describe(records, rules, np.any([scores.kept for scores in samples], axis=0)),
        notes,
        rules.level,
    )


def _as_quantiles(records: Records, coverage: float) -> Records:
    """Each pair of forecasts as the two quantiles of one."""
    count, names = len(records.names), records.names
    if count % 2 or records.layout.models:
        raise InputError(
            option("coverage") + " needs columns in pairs: each lower end, then its upper end"
        )
    lower, upper = records.forecasts[:, ::2], records.forecasts[:, 1::2]
    if (crossed := lower > upper).any():
        record, pair = np.argwhere(crossed)[0]
        problem = f"the lower end {names[2 * pair]} is above the upper end {names[2 * pair + 1]}"
        raise records.error(problem, record)
    rest, ends = records.frame.drop(columns=range(count)), []
    for side, values in enumerate((lower, upper)):
        level = round(0.5 + (side - 0.5) * coverage, 6)
        own = rest.assign(quantile=level, series=2 * rest["series"] + side)
        ends.append(own.join(pd.DataFrame(np.where(np.isnan(lower + upper), np.nan, values))))
    frame = pd.concat(ends).sort_values(["series", "time"], ignore_index=True)
    pairs = [f"{names[k]} to {names[k + 1]}" for k in range(0, count, 2)]
    index = None if records.index is None else records.index[np.r_[0 : len(rest), 0 : len(rest)]]
    return dataclasses.replace(records, frame=frame, names=pairs, index=index)


def _look_like_events(records: Records) -> bool:
    y, forecasts = records.y[~np.isnan(records.y)], records.forecasts
    return bool(np.isin(y, (0, 1)).all() and not ((forecasts < 0) | (forecasts > 1)).any())


def _check_lengths(records: Records, samples: list[Scores], notes: list[str]) -> None:
    needed, counts = fewest_observations(records.overlaps), np.array([s.counts for s in samples])
    if not (is_short := counts < needed).any():
        return
    model, group = np.unravel_index(np.where(is_short, counts, -1).argmax(), counts.shape)
    reason = too_short(records, needed[group], counts[model, group])
    if is_short.all():
        raise words.nothing_to_test(records, samples[0], reason, notes)
    where = ", ".join(filter(None, [str(records.names[model]), records.group_text(int(group))]))
    count = f"{is_short.sum():,} of {is_short.size:,} cases cannot be tested"
    warn(f"{count}, such as {where}: {reason}", ReliabilityWarning)


def _checks(records: Records, rules: Rules, chosen: Codes, model: int) -> checks.Checks:
    if rules.loss == "brier":
        return checks.probability_checks(records, chosen, model)
    if records.quantiles is not None:
        return checks.quantile_checks(records, chosen, model, records.quantiles[chosen])
    if rules.quantile is not None:
        return checks.quantile_checks(records, chosen, model, np.full(len(chosen), rules.quantile))
    if model in records.members:
        return checks.ensemble_checks(records, chosen, model)
    return checks.point_checks(records, chosen, model)


def _one_forecast(
    records: Records, rules: Rules, scores: Scores, naive: pd.DataFrame
) -> tuple[Any, ...]:
    """Its tests, its accuracy, its calibration and its paths, with the groups as numbers."""
    model, chosen = scores.models[0], np.flatnonzero(scores.kept)
    name, found = records.names[model], _checks(records, rules, chosen, scores.models[0])
    parts = pd.concat(found.tests, names=["test", "group"]).reset_index()
    each = parts.groupby("group")
    parts["parts"] = each["pvalue"].transform("count")
    smallest = each["pvalue"].min() * each["pvalue"].count()
    combined = pd.DataFrame(
        {"statistic": smallest, "pvalue": smallest.clip(upper=1), "nobs": each["nobs"].max()}
    )
    losses = model_losses(records, rules, chosen, model)
    skill = skill_test(records, chosen, losses, naive)
    last = {"combined": combined} | ({"skill": skill} if len(skill) else {})
    tests = pd.concat([parts, pd.concat(last, names=["test", "group"]).reset_index()])
    fields = [
        "group",
        "forecast",
        "test",
        "estimate",
        "statistic",
        "pvalue",
        "nobs",
        "benchmark",
        "parts",
    ]
    tests = tests.assign(forecast=name).reindex(columns=fields).astype({"group": int, "nobs": int})

    mean_loss = scores.means(scores.losses)[:, 0] + (np.nan if lacks_level(records, rules) else 0)
    tests.insert(tests.columns.get_loc("benchmark"), "loss", mean_loss[tests["group"]])
    accuracy = pd.DataFrame({"forecast": name, "nobs": scores.counts, "loss": mean_loss})
    if rules.loss == "wis":
        accuracy = accuracy.assign(**{k: scores.means(v)[:, 0] for k, v in scores.errors.items()})
    accuracy = accuracy.join(found.scores)[scores.counts > 0].rename_axis("group").reset_index()
    if (calibration := found.calibration) is not None:
        calibration.insert(1, "forecast", name)

    rival = np.full(len(chosen), np.nan)
    for benchmark, own in skill.groupby("benchmark") if len(skill) else ():
        rows = np.isin(records.group[chosen], own.index)
        rival[rows] = naive[benchmark].to_numpy()[chosen[rows]]
    pooling = Pooling(records, chosen)
    values = np.column_stack(
        [records.y[chosen], records.forecasts[chosen, model], np.nan_to_num(rival - losses)]
    )
    paths = pd.DataFrame(
        pooling.means(values), dated_index(records, pooling.first), ["actual", "value", "gain"]
    )
    paths.insert(0, "forecast", name)
    return tests, accuracy, calibration, paths
