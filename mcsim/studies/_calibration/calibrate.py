"""Which test can be trusted on a user's own loss differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.process import DGP
from mcsim._core.remedies import option
from mcsim.data.layout import Loss
from mcsim.data.tables import Records
from mcsim.studies._calibration import advice
from mcsim.studies._calibration.groups import pair_studies, with_coverage
from mcsim.studies._calibration.study import CURVE, Study
from mcsim.studies._comparison.compare import compare_records
from mcsim.studies._comparison.frames import labelled, robust_last
from mcsim.studies._comparison.pairs import ROBUST, TEST_NAMES
from mcsim.studies._comparison.question import Rules, intake, question, with_own_names
from mcsim.studies._comparison.scores import score


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` found. With groups, its tables and keys start with their labels.

    Attributes
    ----------
    tests : DataFrame
        The rows of `compare`, without the conclusion, and with `size`, `power` (size-adjusted),
        their `_mcse`, `calibrated_pvalue`, `detectable_gain` (the mean loss difference found
        with 80% power), `undefined` (the share of null samples left out) and `recommended`.
    fits : DataFrame
        A row for each forecast after the first: the `mean` loss difference, the `model`, the
        `effective_nobs`, the innovations' `skewness` and `kurtosis`, and the `gain` at which
        power is given.
    dgps : dict
        For each of those forecasts, the fitted DGP of loss differences, with mean zero.
    recommendations : dict
        For each of them, the test to use and its verdict, in words.
    description, assumptions : str
    confidence_set : DataFrame or None
        That of `compare`, with the set's `coverage` and the `spa_size`, and their `_mcse`.
    notes : list of str
        What was left out.
    level : float
    """

    tests: pd.DataFrame
    fits: pd.DataFrame
    dgps: dict[Any, DGP]
    recommendations: dict[Any, str]
    description: str
    assumptions: str
    confidence_set: pd.DataFrame | None
    notes: list[str]
    level: float

    def __repr__(self) -> str:
        brief = self.tests.drop(columns=["first", "nobs", "size_mcse", "power_mcse", "recommended"])
        tables = [self.fits.reset_index(), brief]
        tables += [] if self.confidence_set is None else [self.confidence_set]
        shown = [table.to_string(index=False, float_format="{:.3g}".format) for table in tables]
        parts = [
            self.description,
            *self.notes,
            *shown,
            *self.recommendations.values(),
            self.assumptions,
        ]
        return "\n\n".join(parts)


def calibrate(
    data: Any,
    *,
    actual: str,
    forecasts: Sequence[str] | None = None,
    horizon: int | str = 1,
    loss: Loss = "squared",
    asymmetry: float | None = None,
    quantile: float | str | None = None,
    nested: bool = False,
    instruments: Sequence[str] = (),
    level: float = 0.05,
    gain: float | None = None,
    reps: int = 10_000,
    by: str | Sequence[str] = (),
    origin: str | None = None,
    models: str | None = None,
    values: str | None = None,
    panel: str | None = None,
    outcomes: Any = None,
    dates: str | bool = True,
    day_first: bool | None = None,
    drop_missing: bool = False,
    pairwise: bool = False,
    confidence_set: bool | None = None,
    seed: int = 1,
    **table: Any,
) -> Calibration:
    """Find the real size and power of the tests of `compare`, on data like yours.

    Each series of loss differences gets a linear model with GARCH errors and resampled
    innovations. That DGP is simulated with mean zero, at the sample's length. A calibrated
    p-value is the share of simulated statistics at least as large, in absolute value, as the
    observed one.

    Parameters
    ----------
    data, actual, forecasts, horizon, loss, asymmetry, quantile, nested, instruments
        As in `compare`.
    level : float
        The level of the sizes, powers and verdicts.
    gain : float, optional
        The mean loss difference at which power is given; above 0, the first forecast is worse.
        By default, the one at which a normal test with known variance would have 80% power.
    reps, seed : int
        The confidence set and the SPA test get at most 2,000 of the samples.
    by, origin, models, values, panel, outcomes, dates, day_first, drop_missing, pairwise
        As in `compare`. Each group and horizon is simulated on its own.
    confidence_set : bool, optional
        As in `compare`; the set's coverage and SPA's size are then simulated too.
    **table
        As in `compare`.

    Examples
    --------
    >>> import mcsim as mc
    >>> d = mc.dgp.AR(0.6).sample(200, seed=1)
    >>> data = pd.DataFrame({"y": 0.0, "old": 10 + d, "new": 10.0})
    >>> found = calibrate(data, actual="y", forecasts=["old", "new"], loss="absolute", reps=1000)
    >>> bool(found.tests.set_index("test").loc["dm", "size"] > 0.2)
    True
    """
    options = dict(locals())
    del options["data"], options["table"], options["gain"], options["reps"]
    layout, rules = question(**options, **table)
    return with_own_names(calibrate_records(intake(data, layout), rules, gain, reps))


def calibrate_records(records: Records, rules: Rules, gain: float | None, reps: int) -> Calibration:
    if records.layout.across:
        raise InputError(
            "calibrate simulates loss differences over time, so it has no " + option("across")
        )
    level = check_number("level", rules.level, above=0, below=0.5)
    reps = check_integer("reps", reps, round(5 / level))
    check_fits(f"reps={reps}", 8 * len(TEST_NAMES) * (len(CURVE) + 3) * reps, "use fewer")
    gain = None if gain is None else check_number("gain", gain)
    comparison, samples = compare_records(records, rules, joint=False)
    options: dict[str, Any] = {"level": level, "reps": reps, "seed": rules.seed}
    found = pair_studies(records, samples, options | {"gain": gain})
    by_pair = comparison.tests.groupby([*records.groups, "second"], sort=False)
    parts, fits, recommendations = [], [], {}
    dgps: dict[Any, DGP] = {}
    for (group, model), (study, losses) in sorted(found.items()):
        key = (
            *(labels.tolist()[group] for _, labels in records.groups.items()),
            records.names[model],
        )
        parts.append(_with_study(by_pair.get_group(key), study))
        fits.append({"group": group, "forecast": key[-1]} | _fit_row(study, losses[0] - losses[1]))
        name, where = (key, f"{records.group_text(group)}: ") if len(key) > 1 else (key[0], "")
        dgps[name] = study.model.dgp
        recommendations[name] = where + advice.recommendation(parts[-1], level, losses[0])
    sets = comparison.confidence_set
    if sets is not None:
        shared = (
            samples[0] if len(samples) == 1 else score(records, rules, range(len(records.names)))
        )
        sets = with_coverage(records, shared, sets, options)
    return Calibration(
        robust_last(pd.concat(parts), ROBUST),
        labelled(records, pd.DataFrame(fits)).set_index([*records.groups, "forecast"]),
        dgps,
        recommendations,
        f"{comparison.description} {reps:,} simulated samples, seed {rules.seed}.",
        advice.ASSUMPTIONS
        + (advice.FIXED_INSTRUMENTS if records.layout.instruments else "")
        + (advice.NESTED if rules.nested else "")
        + ("" if sets is None else advice.SETS),
        sets,
        comparison.notes,
        level,
    )


def _with_study(compared: pd.DataFrame, study: Study) -> pd.DataFrame:
    found = pd.DataFrame([study.tests.get(test, {}) for test in compared["test"]], compared.index)
    found["recommended"] = compared["test"] == study.recommended
    return compared.drop(columns="conclusion").join(found)


def _fit_row(study: Study, mean: float) -> dict[str, Any]:
    model = study.model
    return {
        "mean": mean,
        "model": model.name,
        "effective_nobs": model.effective_nobs,
        "skewness": model.skewness,
        "kurtosis": model.kurtosis,
        "gain": study.gain,
    }
