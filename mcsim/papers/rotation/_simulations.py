"""Tables 1-4 and A.1-A.6, with the paper's claims about them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.papers import Claim, Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.rotation import design

_READINGS = ("printed", "corrected")
_MODELS, _RIVALS, _NON_NESTED = (
    {100: "table1", 50: "tableA1", 200: "tableA4"},
    {100: "table2", 50: "tableA2", 200: "tableA5"},
    {100: "table3", 50: "tableA3", 200: "tableA6"},
)


def _table(
    name: str, title: str, cells: pd.DataFrame, result: xr.Dataset, reading: str, **layout: Any
) -> Table:
    return Table(
        name,
        title,
        cells,
        published_reps=design.REPS,
        reading=None if reading == "printed" else reading,
        result=result,
        **layout,
    )


def _agreeing(table: str, cells: pd.DataFrame, only: str | None = None) -> str:
    return count_agreeing("rotation", table, cells, design.REPS, only)


def _nested_cells(result: xr.Dataset, reading: str, m: int) -> pd.DataFrame:
    cells = cells_of(result, reading, m=m)
    # alpha_z does not change the error's distribution, so big/small is given once; take the last.
    once = (cells["ratio"] == "big/small") & (cells["alpha_z"] == design.ALPHA_Z[-1])
    return pd.concat([cells[once].assign(alpha_z=np.nan), cells[cells["ratio"] != "big/small"]])


def nested_tables(context: Context) -> Iterator[Item]:
    """Tables 1-2, A.1-A.2 and A.4-A.5."""
    result = context.run("nested", design.nested)
    layout = {"rows": ["alpha_z"], "columns": ["alpha_x"], "panels": ["ratio"]}
    for m in _MODELS:
        for name, title in ((_MODELS[m], "the nested models"), (_RIVALS[m], "other schemes")):
            for reading in _READINGS:
                heading = f"MSE of dynamic rotation (dr) against {title}, m = {m}"
                yield _table(
                    name, heading, _nested_cells(result, reading, m), result, reading, **layout
                )
    yield from _nested_claims(result)
    yield from _nested_findings(result)


def _nested_claims(result: xr.Dataset) -> Iterator[Claim]:
    ratio = result["corrected"]
    base = ratio.sel(m=100)
    strong = base.sel(ratio="dr/small", alpha_x=[0, 0.1, 0.25, 0.4])
    yield Claim(
        "Rotation beats the small model whenever alpha_x is at most 0.4.",
        bool((strong < 1).all()),
        f"With the rule applied in every period, dr/small runs from {span(strong)} there.",
    )
    weak = base.sel(ratio="dr/big", alpha_x=[0, 0.1], alpha_z=[0.75, 1])
    moderate = base.sel(ratio="dr/big", alpha_x=0.25, alpha_z=[0.75, 1])
    yield Claim(
        "With a fairly strong predictor and a weak instrument, rotation loses 1-2% to the big "
        "model.",
        1.01 <= max(float(weak.max()), float(moderate.max())) <= 1.02,
        "We judge the largest loss for alpha_x <= 0.25 and alpha_z >= 0.75. With the rule applied "
        f"in every period, dr/big is {float(moderate.max()):.3f} at alpha_x = 0.25, but only "
        f"{span(weak)} for stronger predictors ({span(result['printed'].sel(weak.coords))} as the "
        "tables run the rule).",
    )
    by_m = ratio.sel(ratio="dr/big").mean(["alpha_x", "alpha_z"]).sortby("m")
    yield Claim(
        "A longer monitoring window makes rotation better.",
        bool((by_m.diff("m") < 0).all()),
        "The mean of dr/big over the grid is "
        + ", ".join(f"{value:.4f} at m = {m}" for m, value in by_m.to_series().items())
        + ".",
    )


def _nested_findings(result: xr.Dataset) -> Iterator[Finding]:
    corner = result.sel(m=100, ratio="dr/big", alpha_x=0, alpha_z=1)
    printed, corrected = (_nested_cells(result, reading, 100) for reading in _READINGS)
    yield Finding(
        "We could not reproduce all the simulated cells with the rule of the text; they match if "
        "it is skipped in the first evaluation period",
        f"With the small model forced on that period, {_agreeing('table1', printed)} cells of "
        f"Table 1 agree; with the rule of the text, {_agreeing('table1', corrected)}. At "
        f"alpha_x = 0 and alpha_z = 1, dr/big is {float(corner['printed']):.3f} when forced and "
        f"{float(corner['corrected']):.3f} otherwise. So with the strongest predictor, most of "
        "the small loss from a weak instrument comes from one period. This works against "
        "rotation.",
        kind="unreproduced",
        main=True,
    )
    swapped = cells_of(result, "swapped_weights").assign(ratio="dr/inverse_mse")
    only = "ratio == 'dr/inverse_mse'"
    yield Finding(
        "The formula for the inverse-MSE weights is misprinted",
        "It gives the recently better model the smaller weight. With those weights, "
        f"{_agreeing('table2', swapped, only)} cells of Table 2's panel D agree; with the usual "
        f"ones, {_agreeing('table2', printed, only)}.",
        kind="error",
    )


def _exchanged(cells: pd.DataFrame) -> pd.DataFrame:
    return cells.assign(alpha_z1=cells["alpha_z2"], alpha_z2=cells["alpha_z1"])


def non_nested_tables(context: Context) -> Iterator[Item]:
    """Tables 3, A.3 and A.6."""
    result = context.run("non_nested", design.non_nested)
    layout = {
        "rows": ["alpha_x1"],
        "columns": ["ratio", "alpha_x2"],
        "panels": ["alpha_z1", "alpha_z2"],
    }
    for m, name in _NON_NESTED.items():
        title = f"MSE of dynamic rotation (dr) between non-nested models, m = {m}"
        printed, corrected = (cells_of(result, reading, m=m) for reading in _READINGS)
        yield _table(name, title, _exchanged(printed), result, "printed", **layout)
        yield _table(name, title, corrected, result, "corrected", **layout)

    panel_b = result["corrected"].sel(m=100, alpha_z1=0, alpha_z2=1, ratio=["dr/m1", "dr/m2"])
    diagonal = panel_b.where(panel_b["alpha_x1"] == panel_b["alpha_x2"]).max("ratio")
    yield Claim(
        "With one strong instrument and equally strong predictors, rotation beats both models.",
        bool(diagonal.max() < 1),
        f"On the diagonal of panel B, its ratio to the better model runs from {span(diagonal)}.",
    )
    printed, only = cells_of(result, "printed", m=100), "alpha_z1 != alpha_z2"
    yield Finding(
        "We could not reproduce panel B of the non-nested tables as labelled; it matches with its "
        "instruments exchanged",
        f"Run with (alpha_z1, alpha_z2) = (1, 0), {_agreeing('table3', _exchanged(printed), only)} "
        f"of its cells in Table 3 agree; with (0, 1), as labelled, "
        f"{_agreeing('table3', printed, only)}.",
        kind="unreproduced",
    )
    averages, only = cells_of(result, "average_of_ratios").assign(ratio="m2/m1"), "ratio == 'm2/m1'"
    yield Finding(
        "The tables hold ratios of average MSEs",
        "The text can also be read as averages of ratios. "
        f"Of Table 3's cells m2/m1, {_agreeing('table3', _exchanged(printed), only)} agree with "
        f"the ratio of averages, and {_agreeing('table3', _exchanged(averages), only)} with the "
        "average of ratios.",
        kind="description",
    )


def table4(context: Context) -> Iterator[Item]:
    """Table 4."""
    result = context.run("interaction", design.interaction)
    layout = {"rows": ["alpha_z"], "columns": ["alpha_x"], "panels": ["dgp"]}
    cells = {reading: cells_of(result, reading) for reading in _READINGS}
    for reading in _READINGS:
        title = "MSE of dynamic rotation over that of a model with the interaction xz"
        yield _table("table4", title, cells[reading], result, reading, **layout)
    strong = result["corrected"].sel(dgp="I", alpha_z=[0, 0.1])
    three = result["printed"].sel(strong.coords)
    yield Claim(
        "Under DGP I with a strong instrument, the interaction model beats rotation by 5-10%.",
        bool(0.90 <= (1 / strong).median() <= 0.95),
        f"For rotation between the small and big models, as the text describes it, the ratio runs "
        f"from {span(strong)}, and the median saving is {1 - float((1 / strong).median()):.0%}. "
        f"Among three models, as in the table, it is {1 - float((1 / three).median()):.0%}.",
    )
    cell = result.sel(dgp="I", alpha_x=0.25, alpha_z=0)
    yield Finding(
        "We could not reproduce Table 4 with the two models that its note names; it matches "
        "rotation among three",
        f"With the interaction model among the candidates, {_agreeing('table4', cells['printed'])} "
        f"cells agree; without it, {_agreeing('table4', cells['corrected'])}. At alpha_x = 0.25 "
        f"and alpha_z = 0 under DGP I, the ratio is {float(cell['printed']):.3f} with it and "
        f"{float(cell['corrected']):.3f} without.",
        kind="unreproduced",
        main=True,
    )
