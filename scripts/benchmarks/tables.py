"""The commands on large tables, mostly whole and in new processes."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mcsim as mc
from scripts.benchmarks.timing import Row, python, race, seconds

_COLUMNS = ("--actual", "y", "--forecasts", "first", "second", "--json")
_WITH_PEAK = (
    "import resource, mcsim.cli; mcsim.cli.main(); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def write_table(path, rows, groups=1):
    """Hourly outcomes of `groups` series, and two forecasts of each."""
    y, first, second = np.random.default_rng(1).standard_normal((3, rows))
    hours = np.datetime64("2000-01-01T00:00") + 60 * np.arange(rows // groups)
    columns = {
        "series": np.repeat([f"s{k}" for k in range(groups)], rows // groups),
        "date": np.tile(hours.astype(str), groups),
        "y": y.round(4),
        "first": (y + first).round(4),
        "second": (y + second).round(4),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def write_hub(folder, models=20, weeks=50, places=11):
    """A forecast hub's 1,012,000 rows, with a file for each model and week, and its outcomes."""
    rng, dates = np.random.default_rng(1), pd.date_range("2024-01-06", periods=weeks + 3, freq="7D")
    levels = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
    names = [f"{k:02}" for k in range(places)]
    truth = pd.MultiIndex.from_product([dates, names], names=["date", "location"]).to_frame()
    truth.assign(observed=rng.poisson(100, len(truth))).to_csv(folder / "truth.csv", index=False)
    keys = ["location", "horizon", "output_type_id"]
    rows = pd.MultiIndex.from_product([names, range(4), levels], names=keys).to_frame(index=False)
    for model in range(models):
        (folder / "hub" / f"m{model}").mkdir(parents=True)
        for week in range(weeks):
            value = 100 + rng.normal(0, 3) + 6 * np.log(1 / (1 - rows["output_type_id"]) - 1)
            rows.assign(
                reference_date=dates[week],
                target_end_date=dates[week + rows["horizon"]],
                output_type="quantile",
                value=value.round(3),
            ).to_csv(folder / "hub" / f"m{model}" / f"{dates[week]:%F}.csv", index=False)
    flags = "--actual observed --models model_id --values value --horizon horizon --panel location"
    flags += " --loss wis --quantile output_type_id --json"
    return [folder / "hub", "--outcomes", folder / "truth.csv", *flags.split()]


def hub_rows(folder):
    words = write_hub(folder)
    files = sorted(words[0].glob("*/*.csv"))
    for name in ("compare", "evaluate"):
        peak = python("-c", _WITH_PEAK, name, *words).splitlines()[-1]
        read, full = race(
            lambda: pd.concat(map(pd.read_csv, files)),
            lambda name=name: python("-m", "mcsim", name, *words),
        )
        work = f"`mcsim {name}`, a hub of 10^6 rows in 1,000 files, over `pandas.read_csv`"
        measured = f"{full:.1f} and {read:.1f} s; at most {float(peak) / 1e6:.2f} GB"
        yield Row(work, measured, full / read)


def backtest_row():
    rng, times = np.random.default_rng(1), []
    for lengths in (np.full(40, 500), np.arange(480, 520)):
        desks = np.repeat(np.arange(40), lengths)
        data = pd.DataFrame(
            {"desk": desks, "r": rng.normal(size=len(desks)), "v": -1.96, "e": -2.34}
        )
        options = {"actual": "r", "var": "v", "es": "e", "quantile": 0.025}
        mc.studies.backtest(data[:100], **options)
        times.append(seconds(partial(mc.studies.backtest, data, by="desk", **options)))
    work = "`backtest`, 40 groups of unequal lengths, over 40 of one length"
    return Row(work, f"{times[1]:.1f} and {times[0]:.1f} s", times[1] / times[0], at_most=5)


def measure():
    with tempfile.TemporaryDirectory() as folder:

        def command(name, rows, groups=1):
            path = write_table(Path(folder) / f"{rows} in {groups}.csv", rows, groups)
            by = ("--by", "series") if groups > 1 else ()
            return lambda: python("-m", "mcsim", name, path, *_COLUMNS, *by)

        start_up = command("compare", 100, 2)
        start_up()  # Compiles.
        tenth, whole = command("compare", 10**5, 1000), command("compare", 10**6, 1000)
        large = Path(folder) / f"{10**6} in 1000.csv"
        started, read, small, full = race(start_up, lambda: pd.read_csv(large), tenth, whole)
        yield Row(
            "`mcsim compare`, 10^6 rows in 1,000 groups, over `pandas.read_csv` plus start-up",
            f"{full:.2f}, {read:.2f} and {started:.2f} s",
            full / (read + started),
            at_most=3,
        )
        work = "The same, over a tenth of the rows"
        yield Row(work, f"{full:.2f} and {small:.2f} s", full / small, at_most=12)

        for name, power in (("compare", 6), ("calibrate", 4)):
            tenth, whole = command(name, 10 ** (power - 1)), command(name, 10**power)
            tenth()
            small, full = race(tenth, whole, rounds=1)
            work = f"`mcsim {name}`, one series of 10^{power} rows, over a tenth of them"
            yield Row(work, f"{full:.1f} and {small:.1f} s", full / small, at_most=12)
        yield from hub_rows(Path(folder))
    yield backtest_row()
