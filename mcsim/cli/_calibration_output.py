"""The tables of `mcsim calibrate`."""

import textwrap
from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.cli._comparison_output import pvalue_text, save_numbers, save_tables
from mcsim.studies._calibrate import Calibration
from mcsim.studies._compare import TEST_NAMES

_WIDTH = 100


def summary(calibration: Calibration) -> str:
    """The fits, the tests, the advice and the assumptions, for the terminal."""
    words = [*calibration.recommendations.values(), calibration.assumptions]
    parts = [_fits(calibration), _tests(calibration), *(textwrap.fill(w, _WIDTH) for w in words)]
    return "\n\n".join(map(str, parts))


def write_files(calibration: Calibration, folder: Path) -> None:
    note = " ".join([*calibration.recommendations.values(), calibration.assumptions])
    tables = {"calibration_fits": _fits(calibration), "calibration": _tests(calibration, note)}
    save_tables(tables, folder)
    save_numbers(calibration.tests, folder / "calibration.csv")


def _text(numbers: pd.Series, form: str) -> pd.Series:
    return numbers.map(lambda number: "" if pd.isna(number) else format(number, form))


def _fits(calibration: Calibration) -> mc.report.Table:
    fits = calibration.fits
    columns = {
        "mean gain": _text(fits["mean"], ".3g"),
        "fitted model": fits["model"],
        "effective rows": _text(fits["effective_nobs"], ".0f"),
        "skewness": _text(fits["skewness"], ".1f"),
        "kurtosis": _text(fits["kurtosis"], ".1f"),
    }
    return mc.report.Table(pd.DataFrame(columns), title=calibration.description)


def _tests(calibration: Calibration, note: str = "") -> mc.report.Table:
    panels = {}
    for (first, second), tests in calibration.tests.groupby(["first", "second"], sort=False):
        columns = {
            "test": tests["test"].map(TEST_NAMES),
            "statistic": tests["statistic"],
            "p-value": tests["pvalue"].map(pvalue_text),
            "calibrated": tests["calibrated_pvalue"].map(pvalue_text),
            "real size": _text(tests["size"], ".1%"),
            "power": _text(tests["power"], ".0%"),
            "detectable gain": _text(tests["detectable_gain"], ".3g"),
        }
        if (tests["undefined"] > 0).any():
            columns["undefined"] = _text(tests["undefined"], ".1%")
        gain = calibration.fits.loc[second, "gain"]
        heading = f"{second} against {first}, with size-adjusted power at a gain of {gain:.3g}"
        panels[heading] = pd.DataFrame(columns).reset_index(drop=True)
    size, power = 100 * calibration.tests[["size_mcse", "power_mcse"]].max()
    errors = f"Simulation error: at most {size:.1f} points in size and {power:.1f} in power. "
    return mc.report.Table(panels, digits=2, note=(errors + note).strip())
