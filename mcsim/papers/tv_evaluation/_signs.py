"""Figure 8: forecasts of the sign."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim.papers import Claim, Context, Figure, Finding, Item
from mcsim.papers.tv_evaluation import design
from mcsim.papers.tv_evaluation._cells import listed, spread

# From the text of section 6.3.
_PRINTED_PROBABILITY, _PRINTED_CRITERION, _PRINTED_WIDTH = 0.3829, -0.052, 0.068
_STRETCH = 250


def figure8(context: Context) -> Iterator[Item]:
    result = context.run("figure8", design.figure8, keep=True)
    last = context.run("figure8_last", design.figure8_last)
    t = result["t"].values
    paths = result["probability_draws"].transpose("t", "rep").values
    truth = design.true_probability(1000)[t - 1]
    numbers = pd.DataFrame(
        {
            "t": t,
            "truth": truth,
            "one_path": paths[:, 0],
            "estimate": result["probability"].values,
            "mcse": result["probability_mcse"].values,
        }
    )
    yield Figure("figure8", "Forecasts of the probability that d <= 0", numbers, _plot(numbers))

    errors = np.abs(paths - truth[:, None])
    correlation = np.nanmean([np.corrcoef(path, truth)[0, 1] for path in paths.T])
    yield Claim(
        "Figure 8: the forecast probabilities are near the true ones.",
        correlation > 0.8,
        f"Over {paths.shape[1]} paths their correlation averages {correlation:.2f} (we ask for "
        f"0.8), and the mean absolute error is {np.nanmean(errors):.2f}.",
    )
    # One cycle at each end, so that both stretches cover the same true probabilities.
    early, late = errors[:_STRETCH].mean(axis=0), errors[-_STRETCH:].mean(axis=0)
    gain, noise = np.nanmean(early - late), np.nanstd(early - late, ddof=1) / np.sqrt(len(early))
    yield Claim(
        "Figure 8: the forecasts improve later in the sample.",
        gain > 3 * noise,
        f"The mean absolute error is {np.nanmean(early):.3f} over the first {_STRETCH} forecasts "
        f"and {np.nanmean(late):.3f} over the last; the difference has the standard error "
        f"{noise:.3f}.",
    )
    yield _plausible("last probability", _PRINTED_PROBABILITY, last, "probability")
    uncorrected = "The paper's C uses bias-corrected probabilities, and ours does not."
    yield _plausible("criterion C", _PRINTED_CRITERION, result, "criterion", uncorrected)
    width, coverage = last["width"], last["coverage"]
    yield Finding(
        "We could not reproduce the coverage of Theorem 7: with our bandwidths, its 95% interval "
        f"covers in {float(coverage.sel(interval='binomial')):.0%} of our samples",
        "Its binomial variance leaves out the error in the local coefficients. It implies a "
        f"standard deviation of at most {0.5 / np.sqrt(len(truth) + design.FIRST_FORECAST):.3f}, "
        f"and the last forecast's is {listed(spread(last, 'probability'), 2)}, a gap that the "
        "theorem's bias term does not address. The binomial interval is "
        f"{listed(width.sel(interval='binomial'))} wide on average, and the published one "
        f"{_PRINTED_WIDTH}. The paper also proposes a bootstrap interval; our version of it is "
        f"{listed(width.sel(interval='bootstrap'), 2)} wide, covers in "
        f"{float(coverage.sel(interval='bootstrap')):.0%}, and is mcsim's default.",
        kind="unreproduced",
        main=True,
    )
    yield Finding(
        "We compute C without the bias correction of equation 15",
        f"The correction moves the last forecast's mean from {listed(last['probability'])} to "
        f"{listed(last['corrected'])} (the truth is {design.true_probability(1000)[-1]:.3f}), and "
        f"its standard deviation from {listed(spread(last, 'probability'), 2)} to "
        f"{listed(spread(last, 'corrected'), 2)}.",
        kind="ours",
    )


def _plausible(
    name: str, value: float, result: xr.Dataset, outcome: str, reason: str = ""
) -> Claim:
    mean, deviation = float(result[outcome]), float(spread(result, outcome))
    return Claim(
        f"Figure 8: the published {name}, {value}, could be a draw from this design.",
        abs(value - mean) <= 3 * deviation,
        f"Ours has the mean {mean:.3f} and the standard deviation {deviation:.3f}.",
        reason=reason,
    )


def _plot(numbers: pd.DataFrame) -> Any:
    figure, ax = mc.report.figure(figsize=(7.5, 3.8))
    t = numbers["t"]
    ax.plot(t, numbers["one_path"], ".", color="0.6", markersize=2.5, label="One path")
    mc.report.curve(ax, t, numbers["truth"], label="True probability")
    mc.report.curve(ax, t, numbers["estimate"], numbers["mcse"], label="Mean forecast", style=1)
    ax.set(xlabel="t", ylabel="Probability that d is at most 0", ylim=(0, 1))
    figure.legend(frameon=False, ncols=3, loc="outside upper center")
    return figure
