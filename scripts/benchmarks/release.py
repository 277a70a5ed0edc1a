"""Today's code against a release from git's history, in new processes that take turns."""

import contextlib
import subprocess
import tempfile

from scripts.benchmarks.timing import Row, python

RELEASE = "f9de6a2"
PROGRAM = """
import importlib, timeit
from dataclasses import replace
import numpy as np, threadpoolctl
import mcsim as mc
from experiments.garch_nested import experiment as garch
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
print(min(timeit.repeat(work, number=1, repeat=1 + int(5 / timeit.timeit(work, number=1)))))
"""
# What to time, and the gain that is aimed at. Nothing may be more than 5% slower.
WORK = {
    "DM study": ("rolling_mean.run", 0.95),
    "DM study, 50 observations": ("replace(rolling_mean, grid={'nobs': 50}).run", 2),
    "GARCH study": ("replace(garch, reps=20_000).run", 1.25),
    "rotation": ("paper('rotation')", 1.25),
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
    "garch": ("on_noise(forecast.garch, (1100, 16), window=mc.Rolling(1000))", 0.95),
}


def _seconds(work, tree):
    with contextlib.chdir(tree):
        return float(python("-c", PROGRAM.format(work)))


def measure():
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", RELEASE], check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        for name, (work, target) in WORK.items():
            rounds = [[_seconds(work, tree) for tree in (".", old)] for _ in range(3)]
            now, then = map(min, zip(*rounds, strict=True))
            measured = f"{now:.3g} and {then:.3g} s"
            yield Row(f"{name}, against {RELEASE}", measured, then / now, at_least=target)
