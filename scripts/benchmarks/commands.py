"""Whole commands in new processes: start-up, compilation, and the gain from a second core."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from statsmodels.tsa.stattools import diebold_mariano_test

import mcsim as mc
from scripts.benchmarks.studies import window_means
from scripts.benchmarks.timing import Row, python, race, seconds
from scripts.benchmarks.workloads import Level


def _small_study(**variables):
    with tempfile.TemporaryDirectory() as folder:
        script, out = "experiments/garch_nested.py", Path(folder) / "garch.nc"
        python("-m", "mcsim", "run", script, "--out", out, "--reps", 1000, "--jobs", 1, **variables)


def _few_replications(**variables):
    with tempfile.TemporaryDirectory() as folder:
        python("-m", "mcsim", "reproduce", "--out", folder, "--reps", 4, "--jobs", 1, **variables)


def _compilation(command):
    """The seconds by which a first run is longer than a second."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (seconds(lambda: command(NUMBA_CACHE_DIR=cache)) for _ in range(2))
    return cold - warm


def measure_start():
    _small_study()
    imports, shown_help, listed, study = race(
        lambda: python("-c", "import numba, xarray"),
        lambda: python("-m", "mcsim", "--help"),
        lambda: python("-m", "mcsim", "list"),
        _small_study,
        rounds=9,
    )
    for work, time_taken, limit in [
        ("`mcsim --help`", shown_help, 0.5),
        ("`mcsim list`", listed, 0.5),
        ("A small study in a second process", study, 2),
    ]:
        measured = f"{time_taken:.2f} and {imports:.2f} s"
        yield Row(
            f"{work}, over `import numba, xarray`", measured, time_taken / imports, at_most=limit
        )
    for work, command, rounds in [
        ("that study", _small_study, 5),
        ("the five papers", _few_replications, 1),
    ]:
        compiling = np.median([_compilation(command) for _ in range(rounds)])
        yield Row(f"Compiling for {work}, on first use", f"{compiling:.1f} s")


def _reproduce(jobs, *options):
    """Return the peak of the resident memory of all its processes together."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mcsim", "reproduce", "--out", folder, "--jobs", str(jobs)]
        peak = 0
        process = psutil.Popen(
            [*command, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.2)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return peak


def _one_sample(y):
    test = diebold_mariano_test(y[10:], window_means(y, 10), np.zeros(200), lags=0)
    return {"dm": mc.TestResult(test.statistic, test.pvalue)}


def _bare_loop(reps):
    rng, zero = np.random.default_rng(1), np.zeros(200)
    for _ in range(reps):
        y = 10**-0.5 + rng.standard_normal(210)
        diebold_mariano_test(y[10:], window_means(y, 10), zero, lags=0)


def measure_cores():
    reps = 50_000
    looped = mc.Experiment(Level(), mc.per_replication(_one_sample), nobs=210, reps=reps, seed=1)
    with ProcessPoolExecutor(2) as pool:
        halves, ours, bare = race(
            lambda: list(pool.map(_bare_loop, [reps // 20] * 20)),
            lambda: looped.run(jobs=2),
            lambda: _bare_loop(reps),
            rounds=7,
        )
    work = "A `per_replication` function on two cores, against its bare loop on one"
    yield Row(work, f"{ours:.1f} and {bare:.1f} s", bare / ours, at_least=1.6)
    work = "The bare loop on two cores against one: this machine's ceiling"
    yield Row(work, f"{halves:.1f} and {bare:.1f} s", bare / halves)

    _reproduce(2, "--reps", "16")  # Compiles.
    peaks = []
    # One round, as each run takes minutes.
    with ThreadPoolExecutor(2) as pool:
        two, one, pair = race(
            lambda: peaks.append(_reproduce(2)),
            lambda: _reproduce(1),
            lambda: list(pool.map(_reproduce, [1, 1])),
            rounds=1,
        )
    yield Row("`mcsim reproduce`, two cores against one", f"{two:.0f} and {one:.0f} s", one / two)
    work = "That gain, over the gain of two separate runs side by side"
    yield Row(work, f"both end in {pair:.0f} s", pair / (2 * two), at_least=0.95)
    yield Row("Its peak memory on two cores, in GB", "all processes", max(peaks) / 1e9, at_most=1.5)
