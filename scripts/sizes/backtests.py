"""Remake the table behind the backtests' `details["size"]`, from true forecasts of normal returns.

Usage: python -m scripts.sizes.backtests [--reps N] [--jobs J]
"""

import argparse

import numpy as np
import pandas as pd
from scipy.stats import norm

import mcsim as mc
from mcsim import dgp, stats
from mcsim.stats._risk.sizes import TABLE
from mcsim.studies._backtest import battery

QUANTILES, HORIZONS = [0.01, 0.025, 0.05], [1, 2, 4, 12]
LENGTHS = [50, 100, 250, 500, 1000, 2500, 5000]
RETURNS = dgp.Volatility(dgp.GARCH(0.01, 0.10, 0.85))
# The bootstrap tests get this share of the replications.
BOOTSTRAP_SHARE = 0.25


def true_risk(sample, quantile):
    volatility, z = np.sqrt(sample.variance), norm.ppf(quantile)
    return volatility * z, -volatility * norm.pdf(z) / quantile, volatility


def backtests(sample, quantile):
    var, es, volatility = true_risk(sample, quantile)
    tests = {}
    for name, test, options in (
        ("kupiec", stats.kupiec, {}),
        ("christoffersen", stats.christoffersen, {}),
        ("christoffersen, independence", stats.christoffersen, {"coverage": False}),
        ("dynamic_quantile", stats.dynamic_quantile, {}),
    ):
        options["quantile"] = quantile
        tests[name] = test(sample.y, var, **options)
        tests[f"{name}, asymptotic"] = test(sample.y, var, asymptotic=True, **options)
    for suffix, scale in (("", None), (", volatility", volatility)):
        tests[f"shortfall_calibration{suffix}"] = stats.shortfall_calibration(
            sample.y, var, es, quantile=quantile, volatility=scale
        )
    return tests


def residuals(sample, quantile, rng):
    var, es, volatility = true_risk(sample, quantile)
    return {
        f"exceedance_residuals{suffix}": stats.exceedance_residuals(
            sample.y, var, es, rng=rng, volatility=scale, draws=199
        )
        for suffix, scale in (("", None), (", volatility", volatility))
    }


def verdicts(sample, quantile, rng):
    var, es, _ = true_risk(sample, quantile)
    return {
        name: battery.backtests((sample.y, var, given, None), quantile, 1, rng, draws=199)[
            "combined"
        ]
        for name, given in (("combined", None), ("combined, es", es))
    }


def one_step(z):
    return {
        "berkowitz": stats.berkowitz(norm.cdf(z)),
        "berkowitz, asymptotic": stats.berkowitz(norm.cdf(z), asymptotic=True),
    }


def overlapping(z, horizon, rng):
    """The errors of forecasts of a random walk, `horizon` steps ahead."""
    sums = np.lib.stride_tricks.sliding_window_view(z, horizon, axis=0).sum(axis=-1)
    pit = norm.cdf(sums / np.sqrt(horizon))
    options = {"horizon": horizon, "rng": rng, "draws": 199}
    return {
        "rossi_sekhposyan": stats.rossi_sekhposyan(pit, **options),
        "rossi_sekhposyan, robust": stats.rossi_sekhposyan(pit, scheme="robust", **options),
    }


def sizes(process, analyse, grid, reps, jobs, nobs=lambda length: length):
    experiment = mc.Experiment(
        dgp=process, analyse=analyse, grid={"length": LENGTHS} | grid, nobs=nobs, reps=reps, seed=1
    )
    result = experiment.run(jobs=jobs).sel(level=0.05, drop=True)
    names = [name for name in result if f"{name}_mcse" in result]
    frame = result[names].to_dataarray("test").to_dataframe("size").reset_index()
    frame["rate"] = frame["quantile"] if "quantile" in grid else 1 / frame.get("horizon", 1)
    return frame.rename(columns={"length": "nobs"})[["test", "rate", "nobs", "size"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reps", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    every, fewer = (options.reps, options.jobs), (int(BOOTSTRAP_SHARE * options.reps), options.jobs)
    tails, ahead = {"quantile": QUANTILES}, {"horizon": HORIZONS}
    risk = [
        sizes(RETURNS, backtests, tails, *every),
        *(sizes(RETURNS, analyse, tails, *fewer) for analyse in (residuals, verdicts)),
    ]
    densities = [
        sizes(dgp.Normal(), one_step, {}, *every),
        sizes(
            dgp.Normal(), overlapping, ahead, *fewer, lambda length, horizon: length + horizon - 1
        ),
    ]
    table = pd.concat(risk + densities).sort_values(["test", "rate", "nobs"])
    table.round(4).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
