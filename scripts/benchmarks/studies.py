"""Two small studies against Python loops, R, and the cost of their random numbers."""

import itertools
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
from arch.univariate import GARCH, StudentsT, ZeroMean
from scipy import signal, special
from statsmodels.tsa.stattools import diebold_mariano_test

import mcsim as mc
from experiments.compiled_test import self_normalised
from experiments.garch_nested import experiment as garch_study
from scripts.benchmarks.timing import Row, race
from scripts.benchmarks.workloads import rolling_mean

LOOP_REPS, GARCH_LOOP_REPS = 4000, 200


def window_means(values, size):
    totals = np.cumsum(np.r_[0.0, values])
    return (totals[size:-1] - totals[: -size - 1]) / size


def statsmodels_loop():
    rng, zero, rejections = np.random.default_rng(1), np.zeros(200), 0
    for _ in range(LOOP_REPS):
        y = 10**-0.5 + rng.standard_normal(210)
        test = diebold_mariano_test(y[10:], window_means(y, 10), zero, lags=0, harvey_adj=True)
        rejections += test.pvalue <= 0.05
    return rejections / LOOP_REPS


def normals_only():
    rng, block = np.random.Generator(np.random.SFC64(1)), np.empty((210, 128))
    for _ in range(rolling_mean.reps // 128):
        rng.standard_normal(out=block)


def arch_loop():
    """arch simulates the errors; the rolling regression uses cumulative sums."""
    rng, rates = np.random.default_rng(1), []
    model = ZeroMean(volatility=GARCH(), distribution=StudentsT(seed=rng))
    burn = garch_study.dgp(0).errors.burn_rows  # The same as mcsim's.
    for beta, nobs in itertools.product([0, 0.05, 0.1], [200, 500]):
        rejections = 0
        for _ in range(GARCH_LOOP_REPS):
            e = model.volatility.simulate(
                [0.05, 0.1, 0.85], nobs, model.distribution.simulate([6]), burn
            )[0]
            shocks = rng.standard_normal(nobs)
            shocks[0] /= np.sqrt(1 - 0.9**2)
            x = signal.lfilter([1], [1, -0.9], shocks)
            y = beta * x + e
            mean_y, mean_x, xx, xy = (window_means(v, 60) for v in (y, x, x * x, x * y))
            big = mean_y + (xy - mean_x * mean_y) / (xx - mean_x**2) * (x[60:] - mean_x)
            d = (y[60:] - mean_y) ** 2 - (y[60:] - big) ** 2
            statistic = d.mean() / d.std(ddof=1) * np.sqrt(len(d))
            rejections += special.stdtr(len(d) - 1, -statistic) <= 0.05
        rates.append(rejections / GARCH_LOOP_REPS)
    return rates


def simdesign(rscript):
    command = [rscript, str(Path(__file__).with_name("simdesign.R")), str(LOOP_REPS)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return map(float, output.split()[-2:])


def measure():
    rate = rolling_mean.run()["dm"].sel(level=0.05).item()
    ours, loop, normals = race(rolling_mean.run, statsmodels_loop, normals_only, rounds=5)
    ours, loop, normals = (
        1e6 * ours / rolling_mean.reps,
        1e6 * loop / LOOP_REPS,
        1e6 * normals / rolling_mean.reps,
    )
    work = "Rolling-mean DM study, against"
    rates = f"size {rate:.3f} and {statsmodels_loop():.3f}"
    yield Row(
        f"{work} a statsmodels loop",
        f"{ours:.2f} and {loop:.0f} µs a replication; {rates}",
        loop / ours,
        at_least=250,
    )
    if rscript := os.environ.get("RSCRIPT") or shutil.which("Rscript"):
        elapsed, their_rate = simdesign(rscript)
        theirs = 1e6 * elapsed / LOOP_REPS
        yield Row(
            f"{work} SimDesign",
            f"{ours:.2f} and {theirs:.0f} µs; size {their_rate:.3f}",
            theirs / ours,
            at_least=100,
        )
    else:
        yield Row(
            f"{work} SimDesign", "skipped: set RSCRIPT to an Rscript with SimDesign and forecast"
        )
    yield Row(
        "The same, over drawing its normals in NumPy",
        f"{ours:.2f} and {normals:.2f} µs",
        ours / normals,
        at_most=0.55,
    )

    study = replace(garch_study, reps=20_000)
    power = study.run()["dm"].sel(level=0.05, beta=0.1, nobs=500).item()
    ours, loop = race(study.run, arch_loop, rounds=5)
    ours, loop = 1e6 * ours / (6 * study.reps), 1e6 * loop / (6 * GARCH_LOOP_REPS)
    noise = np.sqrt(power * (1 - power) / GARCH_LOOP_REPS)
    powers = f"power {power:.2f} and {arch_loop()[-1]:.2f} (standard error {noise:.2f})"
    measured = f"{ours:.2f} and {loop:.0f} µs a replication; {powers}"
    yield Row(
        "GARCH example, against a loop over arch and NumPy", measured, loop / ours, at_least=100
    )

    def size_study(test):
        return mc.Experiment(
            mc.dgp.Normal(),
            lambda d: {"test": test(d)},
            nobs=200,
            levels=[0.05],
            reps=200_000,
            seed=1,
        ).run

    own, built_in = race(*map(size_study, (self_normalised, mc.stats.diebold_mariano)), rounds=7)
    measured = f"{5 * own:.2f} and {5 * built_in:.2f} µs a replication"
    yield Row(
        "A study of one's own compiled test, over DM's", measured, own / built_in, at_most=1.1
    )
