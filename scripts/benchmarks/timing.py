"""Timing, and a row of the benchmark's table."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    ratio: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        ratio, target, met = "" if self.ratio is None else f"{self.ratio:.3g}", "", ""
        if self.at_least is not None:
            target, met = f">= {self.at_least:g}", "yes" if self.ratio >= self.at_least else "NO"
        if self.at_most is not None:
            target, met = f"<= {self.at_most:g}", "yes" if self.ratio <= self.at_most else "NO"
        return f"| {self.work} | {self.measured} | {ratio} | {target} | {met} |"


def seconds(function) -> float:
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def race(*functions, rounds: int = 3) -> list[float]:
    """Median seconds of each function. They take turns, so that a slow spell hits all alike."""
    times = [[seconds(function) for function in functions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def python(*arguments, **variables) -> str:
    """Run Python in a new process, with byte code cached as in a normal install."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=env | variables, check=True, capture_output=True, text=True
    ).stdout
