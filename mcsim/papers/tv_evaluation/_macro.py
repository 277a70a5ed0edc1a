"""Section 7.2 and Appendix C: Tables 8-13. A negative loss difference favours the column model."""

import itertools
from collections.abc import Iterator
from typing import Any

import joblib
import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers import Context, Finding, Item, Listing, Table
from mcsim.papers.tv_evaluation import _macro_models as models
from mcsim.papers.tv_evaluation import _rankings
from mcsim.papers.tv_evaluation._cells import (
    MACRO_TABLES,
    NOTES,
    PAIR,
    published_cells,
    published_rejections,
)
from mcsim.papers.tv_evaluation._real_data import (
    TEST_NAMES,
    criterion,
    four_tests,
    optional,
    seed_of,
    sign_forecasts,
)

_TEST_NOTES = {
    None: f"{NOTES[None]} Like the paper, we use revised data and a panel screened on the whole "
    "sample.",
    "tied": "Our variant, with the mean's bandwidth for the variance too.",
    "literal": NOTES["literal"],
    "default": NOTES["recursive"],
}
_SIGN_NOTES = {
    "binomial": "The interval of Theorem 7. Beyond one month, these probabilities use a loss that "
    "is known only after the forecasts had to be chosen.",
    "bootstrap": "The bootstrap interval.",
}


def build(context: Context) -> Iterator[Item]:
    assert context.data is not None
    optional("sklearn", "scikit-learn")
    panel, targets = models.read_panel(context.data)
    factors, seed = models.principal_components(panel), seed_of(context)
    tasks = list(itertools.product(MACRO_TABLES, targets))
    forecasts = joblib.Parallel(n_jobs=context.jobs)(
        joblib.delayed(models.forecasts)(panel, targets[target], factors, horizon, seed)
        for horizon, target in tasks
    )
    yield from items(dict(zip(tasks, forecasts, strict=True)), targets, seed)


def items(
    forecasts: dict[tuple[int, str], pd.DataFrame], targets: pd.DataFrame, seed: int
) -> Iterator[Item]:
    """Everything that the paper reports, from the models' forecasts by horizon and target."""
    errors = {key: f.rsub(targets[key[1]], axis=0).dropna() for key, f in forecasts.items()}
    done = {key: _compare(frame, seed) for key, frame in errors.items()}
    names = ["horizon", "target", "reading", "column_model", "row_model"]
    tests, signs = (
        pd.concat({key: both[part] for key, both in done.items()}, names=names).reset_index()
        for part in (0, 1)
    )
    for horizon, (test_table, sign_table) in MACRO_TABLES.items():
        ahead = "1 month ahead" if horizon == 1 else f"{horizon} months ahead"
        for reading, note in _TEST_NOTES.items():
            rows = _select(tests, horizon, reading or "printed")
            title = f"Tests of equal accuracy, {ahead}"
            yield _table(test_table, title, rows, ["statistic", "p_value"], reading, note)
        for interval, note in _SIGN_NOTES.items():
            rows, quantities = _select(signs, horizon, interval), list(signs.columns[len(names) :])
            reading = None if interval == "binomial" else interval
            yield _table(sign_table, f"Sign forecasts, {ahead}", rows, quantities, reading, note)
    rmse = pd.DataFrame({key: (frame**2).mean() ** 0.5 for key, frame in errors.items()}).T
    rmse = rmse.rename_axis(["horizon", "target"])
    yield Listing("fred_md_rmse", "FRED-MD: root mean squared errors", rmse.reset_index())
    yield from _rankings.items(_select(tests, 1, "printed"), _select(signs, 1, "binomial"))
    yield from _findings(tests, signs)


def _compare(errors: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests and the sign forecasts of the ten pairs, under each reading."""
    pairs = itertools.combinations(models.MODELS, 2)
    d = pd.DataFrame({(a, b): errors[a] ** 2 - errors[b] ** 2 for a, b in pairs})
    tests = {
        reading or "printed": pd.DataFrame(
            {
                "statistic": test.statistic,
                "p_value": test.pvalue,
                "median_draw": np.median(test.details["draws"], axis=0),
                "bandwidth": test.details["bandwidth"],
                "variance_bandwidth": test.details["variance_bandwidth"],
            }
        )
        for reading, test in four_tests(d, seed).items()
    }
    c = criterion(d, mc.stats.sign_path(d))
    signs = {
        interval: pd.DataFrame(
            {"probability": f.probability, "lower": f.lower, "upper": f.upper, "criterion": c}
        )
        for interval, f in sign_forecasts(d, seed).items()
    }
    return pd.concat(tests), pd.concat(signs)


def _select(frame: pd.DataFrame, horizon: int, reading: str) -> pd.DataFrame:
    return frame[(frame["horizon"] == horizon) & (frame["reading"] == reading)]


def _table(
    name: str, title: str, rows: pd.DataFrame, quantities: list[str], reading: str | None, note: str
) -> Table:
    cells = rows.melt(PAIR, quantities, var_name="quantity", value_name="estimate")
    return Table(
        name,
        title,
        cells.assign(mcse=np.nan, reason=_rankings.RECIPES),
        rows=["row_model", "quantity"],
        columns=["column_model"],
        panels=["target"],
        reading=reading,
        called="" if reading else "our main reading",
        note=note,
    )


def _with_published(frame: pd.DataFrame, reading: str, kind: int, quantity: str) -> pd.DataFrame:
    return frame[frame["reading"] == reading].merge(published_cells(kind, quantity))


def _agreement(tests: pd.DataFrame, reading: str) -> dict[str, Any]:
    both = _with_published(tests, reading, 0, "statistic")
    theirs, rejects = both["published_statistic"], published_rejections(both)
    ours, their_side = np.sign(both["statistic"]) * (both["p_value"] <= 0.05), np.sign(theirs)
    medians = tests.loc[tests["reading"] == reading, "median_draw"]
    return {
        "procedure": TEST_NAMES[None if reading == "printed" else reading],
        "legible": len(both),
        "same sign": int((both["statistic"] * theirs > 0).sum()),
        "same verdict": int((ours == their_side * rejects).sum()),
        "published rejections": int(rejects.sum()),
        "matched": int((ours == their_side)[rejects].sum()),
        "reversed": int((ours == -their_side)[rejects].sum()),
        "off centre": int((medians.abs() > 1).sum()),
    }


def _findings(tests: pd.DataFrame, signs: pd.DataFrame) -> Iterator[Item]:
    rows = [_agreement(tests, reading) for reading in tests["reading"].unique()]
    ours, tied = rows[:2]
    fixed = tests[tests["reading"] == "printed"]
    yield Listing(
        "fred_md_agreement",
        "FRED-MD: agreement with the legible statistics of Tables 8, 10 and 11",
        pd.DataFrame(rows),
        "Verdicts are at 5%; an illegible p-value counts as a rejection if |S| > 1.96. The last "
        f"column counts, of all {len(fixed)} pairs, those whose median draw exceeds 1 in size.",
    )
    yield Listing(
        "fred_md_bootstrap",
        "FRED-MD: the bandwidths and the median draw behind each test of our variant",
        fixed.drop(columns="reading"),
    )
    sides = _with_published(signs, "binomial", 1, "probability")
    same_side = ((sides["probability"] > 0.5) == (sides["published_probability"] > 0.5)).sum()
    yield Finding(
        "With other data for IBM and our own recipes for FRED-MD, we do not get the applications' "
        "results, and cannot judge them",
        "For FRED-MD, the paper leaves the lasso's penalty and the sampler open, and we could not "
        "recover its 120 predictors. "
        f"Our S has the published sign in {ours['same sign']} of {ours['legible']} legible cells. "
        f"Of {ours['published rejections']} published rejections we match {ours['matched']} and "
        f"reverse {ours['reversed']}. The last sign forecast is on the published side of 0.5 in "
        f"{same_side} of {len(sides)} cells.",
        kind="ours",
        main=True,
    )
    off = fixed[fixed["median_draw"].abs() > 1]
    yield Finding(
        "On our FRED-MD forecasts, our variant's bootstrap is often off centre",
        f"The median draw exceeds 1 in size for {len(off)} of {len(fixed)} pairs, and in "
        f"{(off['variance_bandwidth'] < off['bandwidth'] / 5).sum()} of them the variance's "
        "bandwidth is under a fifth of the mean's. Those p-values are unreliable. With one "
        f"bandwidth for both, {tied['off centre']} pairs are off centre, with {tied['matched']} of "
        "the published rejections matched.",
        kind="ours",
    )
