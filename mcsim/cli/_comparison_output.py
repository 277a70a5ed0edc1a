"""The tables and files of `mcsim compare`."""

from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.report._text import spreadsheet
from mcsim.studies._compare import TEST_NAMES, Comparison


def tables(comparison: Comparison) -> dict[str, mc.report.Table]:
    """The accuracy and the tests, by the names of their files."""
    accuracy = comparison.accuracy.map("{:#.4g}".format).map(lambda text: text.removesuffix("."))
    accuracy.columns = ["mean loss", "relative", "RMSE", "MAE", "mean error"]
    panels = {
        f"{second} against {first}": pd.DataFrame(
            {
                "test": tests["test"].map(TEST_NAMES),
                "statistic": tests["statistic"],
                "p-value": tests["pvalue"].map(pvalue_text),
                "conclusion": tests["conclusion"],
            }
        )
        for (first, second), tests in comparison.tests.groupby(["first", "second"], sort=False)
    }
    return {
        "accuracy": mc.report.Table(accuracy, title=comparison.description),
        "tests": mc.report.Table(panels, digits=2),
    }


def write_files(comparison: Comparison, folder: Path) -> None:
    from mcsim.cli._comparison_plots import cumulative_loss, time_varying_mean

    save_tables(tables(comparison), folder)
    numbers = {"accuracy": comparison.accuracy.reset_index(), "tests": comparison.tests}
    figures = {"cumulative_loss": cumulative_loss(comparison)}
    try:
        figures["time_varying_mean"] = time_varying_mean(comparison)
    except mc.InputError as error:
        warn(f"the time-varying mean is not drawn: {error}", mc.ReliabilityWarning)
    try:
        (folder / "time_varying_mean.png").unlink(missing_ok=True)  # It may show other data.
        for name, frame in numbers.items():
            save_numbers(frame, folder / f"{name}.csv")
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png")
    except OSError as error:
        raise mc.StorageError(f"cannot write to {folder}: {error.strerror}") from None


def save_tables(tables: dict[str, mc.report.Table], folder: Path) -> None:
    for name, table in tables.items():
        table.save(folder / f"{name}.md")
        table.save(folder / f"{name}.tex")


def save_numbers(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.map(lambda cell: spreadsheet(cell) if isinstance(cell, str) else cell)
    safe.to_csv(path, index=False)


def pvalue_text(pvalue: float) -> str:
    return "" if pd.isna(pvalue) else "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"
