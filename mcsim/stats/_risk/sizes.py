"""The backtests' measured sizes, and the caution that they drive."""

import csv
import functools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from mcsim._core.test_result import TestResult

# Written by scripts/sizes/backtests.py, for normal returns.
TABLE = Path(__file__).with_name("sizes.csv")
# A test at the 5% level that rejects more than this share of correct forecasts gets a caution.
POOR = 0.075


@functools.cache
def _measured() -> dict[str, dict[float, list[tuple[float, float]]]]:
    """For each test and rate, the pairs of length and size."""
    table: dict[str, dict[float, list[tuple[float, float]]]] = {}
    with TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            pairs = table.setdefault(row["test"], {}).setdefault(float(row["rate"]), [])
            pairs.append((float(row["nobs"]), float(row["size"])))
    return table


@functools.lru_cache(maxsize=256)
def measured_size(test: str, nobs: int, rate: float) -> float:
    """The size at 5%, interpolated at the same nobs x rate for the nearest measured rate.

    The rate is the tail's probability, or 1 / horizon: it turns the length into what counts.
    """
    by_rate, rate = _measured()[test], min(rate, 1 - rate) or 1.0
    nearest = min(by_rate, key=lambda measured: abs(math.log(measured / rate)))
    lengths, sizes = np.array(by_rate[nearest]).T
    return float(np.interp(math.log(nobs * rate), np.log(lengths * nearest), sizes))


def with_size(result: TestResult, size: float, advice: str) -> TestResult:
    """Add the size at 5% to a result, and a caution if it is poor."""
    caution = result.caution
    if size > POOR and not caution:
        caution = (
            f"at the 5% level it rejects about {size:.0%} of correct forecasts at this length; "
            f"{advice}"
        )
    return replace(result, caution=caution, details={**result.details, "size": size})
