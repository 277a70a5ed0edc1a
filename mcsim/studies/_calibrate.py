"""Which test can be trusted on a user's own loss differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.memory import check_fits
from mcsim._core.process import DGP
from mcsim.studies._calibration_study import CURVE, POWER, Study, study_tests
from mcsim.studies._compare import TEST_NAMES, compare

_FEWEST_ROWS = 20
_ASSUMPTIONS = (
    "The fit assumes that the loss differences are stationary (no break, no trend), that a short "
    "linear model captures their persistence, and that the sample already shows their tails. "
    "Sizes and powers are those of the fit, and their standard errors leave out its own "
    "uncertainty. The Giacomini-White test is simulated under its own null, that nothing known in "
    "advance predicts the difference; it answers another question and is never recommended."
)
_FIXED_INSTRUMENTS = " The instruments are held at their observed values."
_NESTED = (
    " The Clark-West test is not calibrated, as its null cannot be imposed on loss differences. "
    "With nested models, the others test the forecasts as they were made, estimation error "
    "included; that needs rolling or fixed windows."
)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` found.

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
    """

    tests: pd.DataFrame
    fits: pd.DataFrame
    dgps: dict[str, DGP]
    recommendations: dict[str, str]
    description: str
    assumptions: str

    def __repr__(self) -> str:
        brief = self.tests.drop(columns=["first", "nobs", "size_mcse", "power_mcse", "recommended"])
        tables = (self.fits.reset_index(), brief)
        shown = [table.to_string(index=False, float_format="{:.3g}".format) for table in tables]
        parts = [self.description, *shown, *self.recommendations.values(), self.assumptions]
        return "\n\n".join(parts)


def calibrate(
    data: pd.DataFrame,
    *,
    actual: str,
    forecasts: Sequence[str],
    horizon: int = 1,
    loss: str = "squared",
    asymmetry: float | None = None,
    quantile: float | None = None,
    nested: bool = False,
    instruments: Sequence[str] = (),
    level: float = 0.05,
    gain: float | None = None,
    reps: int = 10_000,
    seed: int = 1,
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

    Examples
    --------
    >>> import mcsim as mc
    >>> d = mc.dgp.AR(0.6).sample(200, seed=1)
    >>> data = pd.DataFrame({"y": 0.0, "old": 10 + d, "new": 10.0})
    >>> found = calibrate(data, actual="y", forecasts=["old", "new"], loss="absolute", reps=1000)
    >>> bool(found.tests.set_index("test").loc["dm", "size"] > 0.2)
    True
    """
    level = check_number("level", level, above=0, below=0.5)
    reps = check_integer("reps", reps, round(5 / level))
    check_fits(f"reps={reps}", 16 * len(TEST_NAMES) * (len(CURVE) + 2) * reps, "use fewer")
    seed, horizon = check_integer("seed", seed, 0), check_integer("horizon", horizon)
    gain = None if gain is None else check_number("gain", gain)
    comparison = compare(
        data,
        actual=actual,
        forecasts=forecasts,
        horizon=horizon,
        loss=loss,
        asymmetry=asymmetry,
        quantile=quantile,
        nested=nested,
        instruments=instruments,
        level=level,
    )
    differences, first = comparison.differences, forecasts[0]
    if len(differences) < (needed := max(_FEWEST_ROWS, 4 * horizon)):
        raise InputError(
            f"the series is too short to fit a DGP: it has {len(differences)} usable rows, and at "
            f"horizon {horizon} at least {needed} are needed"
        )
    known = None
    if len(instruments):
        columns = [instruments] if isinstance(instruments, str) else list(instruments)
        known = data.loc[differences.index, columns].astype(float).to_numpy()[:, :, None]
    options: dict[str, Any] = {"horizon": horizon, "level": level, "reps": reps, "seed": seed}
    studies: dict[Any, Study] = {}
    for second, d in differences.items():
        if np.ptp(d.to_numpy()) <= 1e-12 * d.abs().max():
            raise InputError(f"the losses of {first} and {second} differ only by a constant")
        studies[second] = study_tests(d.to_numpy(), gain=gain, instruments=known, **options)
        if doubt := studies[second].model.doubt:
            warn(
                f"even calibrated p-values may be wrong for the loss differences of {first} and "
                f"{second}: {doubt}",
                ReliabilityWarning,
            )
    tests = _records(comparison.tests, studies)
    fits = {name: _fit_row(study, differences[name].mean()) for name, study in studies.items()}
    first_loss = comparison.accuracy["loss"].iloc[0]
    return Calibration(
        tests,
        pd.DataFrame.from_dict(fits, orient="index").rename_axis("forecast"),
        {name: study.model.dgp for name, study in studies.items()},
        {name: _advice(tests[tests["second"] == name], level, first_loss) for name in studies},
        f"{comparison.description} {reps:,} simulated samples, seed {seed}.",
        _ASSUMPTIONS + _FIXED_INSTRUMENTS * (known is not None) + _NESTED * bool(nested),
    )


def _records(compared: pd.DataFrame, studies: dict[Any, Study]) -> pd.DataFrame:
    rows = list(zip(compared["second"], compared["test"], strict=True))
    found = pd.DataFrame([studies[second].tests.get(test, {}) for second, test in rows])
    found["recommended"] = [studies[second].recommended == test for second, test in rows]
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


def _advice(tests: pd.DataFrame, level: float, first_loss: float) -> str:
    first, second = tests.iloc[0][["first", "second"]]
    if not tests["recommended"].any():
        return f"{second} against {first}: no test of equal accuracy is defined on these data."
    best = tests[tests["recommended"]].iloc[0]
    verdict = "no significant difference in accuracy"
    if best["calibrated_pvalue"] <= level:
        better, worse = (second, first) if best["statistic"] > 0 else (first, second)
        verdict = f"{better} is more accurate than {worse}"
    detectable = best["detectable_gain"]
    share = f" ({detectable / first_loss:.1%} of the mean loss of {first})" * bool(first_loss > 0)
    reach = f"The smallest gain that it would detect with {POWER:.0%} power is {detectable:.3g}"
    reach = "It has too little power to detect a gain" if np.isnan(detectable) else reach + share
    return (
        f'{second} against {first}: use the test "{TEST_NAMES[best["test"]]}", whose real size at '
        f"{100 * level:g}% is {best['size']:.1%}. Its calibrated p-value is "
        f"{best['calibrated_pvalue']:.2g}: {verdict}. {reach}."
    )
