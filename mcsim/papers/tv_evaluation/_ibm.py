"""Section 7.1: Table 7 and Figures 1, 9 and 10. A negative loss difference favours t errors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers import Claim, Context, Figure, Finding, Item, Listing
from mcsim.papers.tv_evaluation._ibm_models import garch_forecasts, read_days
from mcsim.papers.tv_evaluation._real_data import (
    TEST_NAMES,
    criterion,
    four_tests,
    seed_of,
    sign_forecasts,
)

# From Table 7 and the text of section 7.1.
_PRINTED_QUANTILES = {
    0.005: "-2.48",
    0.025: "-1.90",
    0.05: "-1.64",
    0.075: "-1.37",
    0.85: "1.00",
    0.9: "1.43",
    0.925: "1.61",
    0.95: "1.72",
    0.975: "2.10",
    0.99: "2.60",
    0.995: "2.77",
}
_PRINTED_RESULTS = {
    "statistic": "-26.33",
    "last probability": "0.3129",
    "lower": "0.2700",
    "upper": "0.3540",
    "criterion": "-0.033",
}
_LONGEST, _SHORTEST = 1500, 20
_OTHER_DATA = "Our realised variance is not the paper's series."
_DIGITS = "Ours have two digits, as the third differs between machines with the GARCH optimiser."


def build(context: Context) -> Iterator[Item]:
    assert context.data is not None
    days = read_days(context.data)
    forecasts, failures = garch_forecasts(days["return"], context.jobs)
    actual = days["variance"].loc[forecasts.index]
    d = mc.forecast.loss_difference(actual, forecasts["t"], forecasts["normal"])
    yield from items(d, failures, seed_of(context))


def items(d: pd.Series, failures: int, seed: int) -> Iterator[Item]:
    """Everything that the paper reports of the loss difference."""
    tests, signs, path = four_tests(d, seed), sign_forecasts(d, seed), mc.stats.sign_path(d)
    test, last = tests[None], signs["binomial"]
    quantiles = np.quantile(test.details["draws"], list(_PRINTED_QUANTILES))
    yield Listing(
        "table7",
        "Quantiles of the bootstrap draws for IBM",
        _beside_published("quantile", _PRINTED_QUANTILES, quantiles),
        f"From {TEST_NAMES[None]}. {_OTHER_DATA} {_DIGITS}",
    )
    ours = [test.statistic, last.probability, last.lower, last.upper, criterion(d, path)]
    yield Listing(
        "ibm",
        "IBM: GARCH with t errors against GARCH with normal errors",
        _beside_published("quantity", _PRINTED_RESULTS, ours),
        f"Each of the {len(d):,} forecasts uses only earlier returns; {failures} fits did not "
        "converge. The interval is the binomial one; the bootstrap gives "
        f"{signs['bootstrap'].lower:.2f} to {signs['bootstrap'].upper:.2f}. {_DIGITS}",
    )
    yield Listing(
        "ibm_procedures",
        "IBM: the test under each procedure",
        pd.DataFrame(
            [
                (
                    TEST_NAMES[reading],
                    _stable(t.statistic),
                    f"{t.pvalue:.2f}",
                    _stable(np.median(t.details["draws"])),
                )
                for reading, t in tests.items()
            ],
            columns=["procedure", "statistic", "p-value", "median draw"],
        ),
        _DIGITS,
    )
    splits = _splits(d)
    yield _figure1(splits)
    yield _figure9(mc.stats.time_varying_fit(d))
    yield _figure10(path.dropna())

    verdict = np.sign(splits["estimate"]).where(splits["estimate"].abs() > 1.96 * splits["se"], 0)
    counts = [int((verdict == side).sum()) for side in (-1, 1, 0)]
    yield Claim(
        "Figure 1: the splitting point can give a rejection either way, or none.",
        min(counts) > 0,
        f"Of {len(splits):,} splits, {counts[0]:,} favour t errors, {counts[1]:,} normal errors "
        f"and {counts[2]:,} neither.",
        reason=_OTHER_DATA,
    )
    yield Claim(
        "IBM: the test rejects equal accuracy in favour of t errors.",
        test.statistic < 0 and test.rejects(0.05),
        f"S is {_stable(test.statistic)}, with the p-value {test.pvalue:.2f}.",
        reason=_OTHER_DATA,
    )
    share = (path.dropna() > 0.5).mean()
    yield Claim(
        "Figure 10: t errors are likely to do better on most days.",
        share > 0.5,
        f"Their forecast probability is above 0.5 on {share:.0%} of the days.",
        reason=_OTHER_DATA,
    )
    yield Finding(
        "For IBM, even the sign of S depends on details that we had to choose",
        "Our realised variance is CaPiRe's, where the paper computes its own. We start both GARCH "
        f"recursions from the sample's variance, and S is {_stable(test.statistic)}. In a "
        "separate run on the same data, with the default start of the `arch` package, it was -4.1.",
        kind="ours",
    )
    tied, default, squares = tests["tied"], tests["default"], d**2
    yield Finding(
        "On our IBM data, our variant's bootstrap is off centre; the published Table 7 is not",
        f"The bandwidths are {_stable(test.details['bandwidth'])} for the mean and "
        f"{_stable(test.details['variance_bandwidth'])} for the variance, and the median draw is "
        f"{_stable(np.median(test.details['draws']))}, so the p-value is unreliable. With the "
        f"mean's bandwidth for both, the median is {np.median(tied.details['draws']):.1f} and S is "
        f"{tied.statistic:.2f} (p = {tied.pvalue:.2f}); mcsim's default gives "
        f"{default.statistic:.2f} (p = {default.pvalue:.2f}), and Diebold-Mariano "
        f"{mc.stats.diebold_mariano(d).statistic:.2f}. Ten days hold "
        f"{squares.nlargest(10).sum() / squares.sum():.0%} of the squared loss differences.",
        kind="ours",
    )


def _beside_published(label: str, printed: dict[Any, str], ours: Any) -> pd.DataFrame:
    numbers = {"estimate": list(map(_stable, ours)), "published": list(printed.values())}
    return pd.DataFrame({label: list(printed), **numbers, "verdict": "not comparable"})


def _stable(value: float) -> str:
    """Two significant digits, and at most three decimals."""
    rounded = float(f"{value:.2g}")
    decimals = sum(abs(rounded) < limit for limit in (10, 1, 0.1))
    return f"{rounded:z.{decimals}f}"


def _splits(d: pd.Series) -> pd.DataFrame:
    """The mean and standard error of the last 1,500, ..., 20 days, by the first of them."""
    backwards = d.iloc[::-1].expanding(_SHORTEST)
    error = backwards.std() / np.sqrt(backwards.count())
    frame = pd.DataFrame({"estimate": backwards.mean(), "se": error})
    return frame.iloc[:_LONGEST].dropna().iloc[::-1].rename_axis("date")


def _figure1(splits: pd.DataFrame) -> Figure:
    figure, ax = mc.report.figure()
    bound, dates = 1.96 * splits["se"], splits.index
    ax.fill_between(dates, -bound, bound, color="0.85", linewidth=0, label="Not rejected at 5%")
    mc.report.curve(ax, dates, splits["estimate"], label="Difference in MSE")
    ax.set(xlabel="First day of the evaluation", ylabel="MSE with t errors less normal errors")
    figure.legend(frameon=False, ncols=2, loc="outside upper center")
    return Figure("figure1", "IBM: the verdict by splitting point", splits.reset_index(), figure)


def _figure9(fit: mc.stats.TimeVaryingFit) -> Figure:
    paths = {"mean": fit.mean, "lower": fit.lower, "upper": fit.upper, "variance": fit.variance}
    numbers = pd.DataFrame(paths).assign(ratio=fit.mean / np.sqrt(fit.variance)).dropna()
    figure, axes = mc.report.figure(3, sharex=True, figsize=(7, 6.5))
    axes[0].fill_between(numbers.index, numbers["lower"], numbers["upper"], color="0.75")
    labels = {"mean": "Mean, with 95% band", "variance": "Variance", "ratio": "Mean / deviation"}
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        mc.report.curve(ax, numbers.index, numbers[column], label=label).set_linewidth(0.6)
        ax.set_ylabel(label)
    axes[1].set_yscale("log")
    axes[2].set_xlabel("Day")
    numbers = numbers.rename_axis("date").reset_index()
    return Figure("figure9", "IBM: the time-varying fit of the loss difference", numbers, figure)


def _figure10(path: pd.Series) -> Figure:
    figure, ax = mc.report.figure(figsize=(7, 3.6))
    ax.plot(path.index, path, ".", color="black", markersize=1.5)
    ax.axhline(0.5, color="0.5", linewidth=0.6)
    ax.set(xlabel="Day", ylabel="Probability that t errors do better", ylim=(0, 1))
    numbers = path.rename("probability").rename_axis("date").reset_index()
    return Figure("figure10", "IBM: forecasts of the sign", numbers, figure)
