"""The autoregressions of Tables 1-2 as one table, and what it shows."""

from collections.abc import Iterator

from mcsim.papers import Context, Finding, Item, Table, cells_of, span
from mcsim.papers.direct_iterated import design


def msfe(context: Context) -> Iterator[Item]:
    result = context.run("msfe", design.msfe)
    yield Table(
        "msfe",
        "Mean squared error of autoregressions, h steps after a window of w",
        cells_of(result, "msfe"),
        rows=["w", "rule"],
        columns=["h"],
        panels=["dgp", "r2_y"],
        published_reps=design.REPS,
        result=result,
    )
    direct, iterated = (
        result["msfe"].sel(rule=[f"{method}_aic", f"{method}_bic"]).drop_vars("rule")
        for method in ("direct", "iterated")
    )
    ratio = direct / iterated
    yield Finding(
        f"The iterated forecast beats the direct one in {int((ratio > 1).sum())} of {ratio.size} "
        "comparisons",
        f"The direct forecast's error is {span(ratio.sel(w=60))} times the iterated one's with a "
        f"window of 60, and {span(ratio.sel(w=240))} times with 240.",
    )
    yield Finding(
        "The table matches regressions whose lags reach back before the window",
        "So a direct forecast is fitted on w - h rows, whatever its number of lags. We chose this "
        "reading after a check in which all lags came from within the window, and the direct "
        "forecasts' errors were far above the published ones.",
        kind="ours",
    )
