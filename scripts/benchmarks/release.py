"""Today's code against a release from git's history, in two processes that take turns."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time

from scripts.benchmarks.timing import Row

RELEASE = "f9de6a2"
PROGRAM = """
import importlib, sys, timeit
from dataclasses import replace
import numpy as np, threadpoolctl
import mcsim as mc
from experiments.garch_nested import experiment as garch
from mcsim.papers.rotation.design import nested
from scripts.benchmarks.workloads import rolling_mean

def paper(name):
    module = importlib.import_module("tests.reference." + name)
    return getattr(module, "benchmark_vectorised", module.benchmark)()[0]

def table2(name, reps, **fixed):
    study = importlib.import_module(f"mcsim.papers.{{name}}.design").table2
    return replace(study, grid=study.grid | fixed, reps=reps).run

def on_noise(method, *shapes, **options):
    arrays = list(map(np.random.default_rng(1).standard_normal, shapes))
    return lambda: method(*arrays, **options)

threadpoolctl.threadpool_limits(1)
rolling, stats, forecast = mc.Rolling(120), mc.stats, mc.forecast
work = {}
work()
number = 1 + int(0.1 / timeit.timeit(work, number=1))
for _ in sys.stdin:
    print(timeit.timeit(work, number=number) / number, flush=True)
"""
# What to time, and the gain that is aimed at. Nothing may be more than 5% slower.
WORK = {
    "DM study": ("rolling_mean.run", 0.95),
    "DM study, 50 observations": ("replace(rolling_mean, grid={'nobs': 50}).run", 2),
    "GARCH study": ("replace(garch, reps=20_000).run", 1.25),
    "rotation": ("paper('rotation')", 1.25),
    "rotation, Table 1 at the paper's replications": ("nested.run", 1.25),
    **{
        name: (f"paper('{name}')", 0.95)
        for name in ("equal_accuracy", "many_predictors", "tv_averaging", "tv_evaluation")
    },
    "superior_ability": ("table2('superior_ability', 192)", 3),
    "confidence_set": ("table2('confidence_set', 384, phi=[0.5], rho=[0.5])", 3),
    "spa": ("on_noise(stats.spa, (250, 128), (250, 100, 128), rng=1)", 0.95),
    "model_confidence_set": ("on_noise(stats.model_confidence_set, (250, 100, 128), rng=1)", 0.95),
    "nested_bootstrap": (
        "on_noise(stats.nested_bootstrap, (200, 128), (200, 128), window=rolling, rng=1)",
        0.95,
    ),
    **{
        name: (f"on_noise(forecast.{name}, (220, 16), (220, {k}, 16), window=rolling{rest})", 0.95)
        for name, k, rest in [
            ("ols", 10, ""),
            ("ridge", 50, ", penalty=10"),
            ("lasso", 50, ", penalty=0.05"),
            ("factors", 50, ", count=3"),
        ]
    },
    "ols, k = 3": (
        "on_noise(forecast.ols, (300, 128), (300, 3, 128), window=rolling)",
        0.95,
    ),
    "garch": ("on_noise(forecast.garch, (1100, 16), window=mc.Rolling(1000))", 0.95),
}


def _seconds(process):
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def _turns(work, trees, seconds=8):
    """The load changes within seconds, so only neighbouring calls can be compared."""
    command = [sys.executable, "-c", PROGRAM.format(work)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        pair = [stack.enter_context(subprocess.Popen(command, cwd=t, **pipes)) for t in trees]
        list(map(_seconds, pair))  # Waits until both have warmed up.
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            yield [_seconds(process) for process in pair]


def measure():
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", RELEASE], check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for name, (work, target) in WORK.items():
            # Two processes of the same code can differ by a tenth, so there are three pairs.
            turns = [turn for _ in range(3) for turn in _turns(work, (".", old))]
            now, then = map(statistics.median, zip(*turns, strict=True))
            gain = statistics.median(before / after for after, before in turns)
            measured = f"{now:.3g} and {then:.3g} s"
            yield Row(f"{name}, against {RELEASE}", measured, gain, at_least=target)
