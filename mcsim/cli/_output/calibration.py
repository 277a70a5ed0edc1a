"""The tables of `mcsim calibrate`."""

from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.cli._output.files import Page, group_columns, paragraphs, pvalue_text, save, text
from mcsim.report._text import heading
from mcsim.studies._calibration.calibrate import Calibration
from mcsim.studies._comparison.pairs import TEST_NAMES


def summary(calibration: Calibration) -> str:
    """The fits, the tests, the advice and the assumptions, for the terminal."""
    tables = [_fits(calibration), _tests(calibration), _sets(calibration) or ""]
    words = [*calibration.recommendations.values(), calibration.assumptions]
    return paragraphs(calibration.description, *calibration.notes, *tables, *words)


def write_files(calibration: Calibration, folder: Path) -> None:
    note = " ".join([*calibration.recommendations.values(), calibration.assumptions])
    tables = {
        "calibration_fits": _fits(
            calibration, " ".join([calibration.description, *calibration.notes])
        ),
        "calibration": _tests(calibration, note),
        "calibration_set": _sets(calibration),
    }
    lead = [*calibration.recommendations.values(), calibration.description, *calibration.notes]
    save(
        folder,
        Page("Calibration of the tests", lead),
        tables,
        {"calibration": calibration.tests, "calibration_set": calibration.confidence_set},
    )


def _sets(calibration: Calibration) -> mc.report.Table | None:
    if (sets := calibration.confidence_set) is None:
        return None
    labels, rows = group_columns(sets, "forecast"), []
    for _, own in sets.groupby(labels, sort=False) if labels else [((), sets)]:
        rows.append(own.iloc[:1].assign(forecast=", ".join(own.loc[own["included"], "forecast"])))
    each = pd.concat(rows, ignore_index=True)
    columns = {
        "in the set": each["forecast"],
        "real coverage": text(each["coverage"], ".1%"),
        "SPA p-value": each["spa_pvalue"].map(pvalue_text),
        "SPA's real size": text(each["spa_size"], ".1%"),
    }
    level, error = (
        100 * calibration.level,
        100 * each[["coverage_mcse", "spa_size_mcse"]].max(axis=None),
    )
    title = f"The {100 - level:g}% model confidence set, and the SPA test at {level:g}%"
    panel = pd.concat([each[labels], pd.DataFrame(columns)], axis=1)
    note = (
        "No DGP could be fitted."
        if pd.isna(error)
        else f"Simulation error: at most {error:.1f} points."
    )
    return mc.report.Table({title: panel}, note=note)


def _fits(calibration: Calibration, title: str = "") -> mc.report.Table:
    fits = calibration.fits
    columns = {
        "mean gain": text(fits["mean"], ".3g"),
        "fitted model": fits["model"],
        "effective nobs": text(fits["effective_nobs"], ".0f"),
        "skewness": text(fits["skewness"], ".1f"),
        "kurtosis": text(fits["kurtosis"], ".1f"),
    }
    return mc.report.Table(pd.DataFrame(columns), title=title)


def _tests(calibration: Calibration, note: str = "") -> mc.report.Table:
    panels, labels = {}, group_columns(calibration.tests, "first")
    pairs = calibration.tests.groupby([*labels, "first", "second"], sort=False)
    for ((*key, first, second), tests), gain in zip(pairs, calibration.fits["gain"], strict=True):
        columns = {
            "test": tests["test"].map(TEST_NAMES),
            "statistic": tests["statistic"],
            "p-value": tests["pvalue"].map(pvalue_text),
            "calibrated": tests["calibrated_pvalue"].map(pvalue_text),
            "real size": text(tests["size"], ".1%"),
            "power": text(tests["power"], ".0%"),
            "detectable gain": text(tests["detectable_gain"], ".3g"),
        }
        if (tests["undefined"] > 0).any():
            columns["undefined"] = text(tests["undefined"], ".1%")
        title = f"{second} against {first}, with size-adjusted power at a gain of {gain:.3g}"
        title = ": ".join(filter(None, [heading(labels, key), title]))
        panels[title] = pd.DataFrame(columns).reset_index(drop=True)
    size, power = 100 * calibration.tests[["size_mcse", "power_mcse"]].max()
    errors = f"Simulation error: at most {size:.1f} points in size and {power:.1f} in power. "
    return mc.report.Table(panels, digits=2, note=(errors + note).strip())
