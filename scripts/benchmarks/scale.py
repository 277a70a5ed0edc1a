"""How time and memory grow, and what saving costs."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import mcsim as mc
from scripts.benchmarks.timing import Row, python, race
from scripts.benchmarks.workloads import rolling_mean

# The high-water mark of the new process itself; getrusage would inherit this process's.
PEAK = """
import dataclasses, re
from scripts.benchmarks.workloads import rolling_mean
dataclasses.replace(rolling_mean, reps={}).run()
print(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
"""
EXPANDING = partial(mc.forecast.historical_simulation, quantile=0.05, window=mc.Expanding(100))
LONG_SERIES = {
    "historical_simulation, expanding": (EXPANDING, 10_000),
    "time_varying_fit": (mc.stats.time_varying_fit, 10_000),
    "sign_path": (mc.stats.sign_path, 500),
}


def _study(reps=10_000, cells=6, nobs=210):
    return replace(rolling_mean, reps=reps, grid={"mean": np.linspace(0, 1, cells), "nobs": nobs})


def _regression(k):
    y, x = np.random.default_rng(1).standard_normal((400, 128)), mc.Shocks(1).normal("x", 400, k)
    return lambda: [mc.forecast.ols(y, x, window=mc.Rolling(100)) for _ in range(10)]


def _outcomes(count, folder):
    def analyse(y):
        return {f"outcome {n}": y[n % 10] for n in range(count)}

    study = mc.Experiment(mc.dgp.Normal(), analyse, nobs=10, reps=1024, seed=1)
    return lambda: study.run(out=folder and folder / f"{count}.nc", overwrite=True)


def measure():
    rolling_mean.run()
    if Path("/proc/self/status").exists():
        small, large = (int(python("-c", PEAK.format(reps))) / 1024 for reps in (10**4, 10**6))
        yield Row(
            "Peak memory at 10^6 replications over 10^4",
            f"{large:.0f} and {small:.0f} MiB",
            large / small,
            at_most=1.2,
        )
    larger = {
        "replications": _study(reps=100_000),
        "cells": _study(cells=60),
        "observations": _study(nobs=2100),
    }
    usual, *times = race(_study().run, *(study.run for study in larger.values()), rounds=5)
    for what, time_taken in zip(larger, times, strict=True):
        yield Row(
            f"Time at ten times the {what}",
            f"{time_taken:.2f} and {usual:.2f} s",
            time_taken / usual,
            at_most=12,
        )
    with tempfile.TemporaryDirectory() as folder:
        for how, place in (("", None), (", saved", Path(folder))):
            few, many = race(_outcomes(500, place), _outcomes(5000, place))
            measured = f"{many:.2f} and {few:.2f} s"
            yield Row(f"Time at 5,000 outcomes over 500{how}", measured, many / few, at_most=12)
    noise = np.random.default_rng(1).standard_normal(100_000)
    for name, (method, nobs) in LONG_SERIES.items():
        method(noise[:200])
        short, long = race(partial(method, noise[:nobs]), partial(method, noise[: 10 * nobs]))
        work = f"{name}, at {10 * nobs:,} observations over {nobs:,}"
        yield Row(work, f"{long:.3f} and {short:.3f} s", long / short, at_most=15)
    counts = (1, 2, 3, 5, 10)
    times = race(*map(_regression, counts), rounds=5)
    costs = ", ".join(f"{1e6 * time_taken / 1280:.1f}" for time_taken in times)
    yield Row(
        f"Rolling least squares on 400 observations, with {counts} regressors",
        f"{costs} µs a replication",
    )

    long = _study(reps=200_000, cells=60)
    with tempfile.TemporaryDirectory() as folder:
        saving, plain = race(
            lambda: long.run(out=Path(folder) / "a.nc", overwrite=True), long.run, rounds=7
        )
    yield Row(
        "A run that saves its progress, over one that does not",
        f"{saving:.1f} and {plain:.1f} s",
        saving / plain,
        at_most=1.05,
    )
