"""Tables 1-3, with the paper's claims about them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.papers import Claim, Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.many_predictors import _theory, design


def size(context: Context) -> Iterator[Item]:
    """Table 1."""
    result = context.run("table1", design.table1)
    layout = {"rows": ["mu0", "statistic"], "columns": ["dgp"], "panels": ["p"]}
    yield from _both_readings("table1", "Size at 10%", result, "rejection", layout)

    rates = result["rejection"].sel(level=design.LEVEL)
    spread = (rates.max(["p", "dgp"]) - rates.min(["p", "dgp"])).sel(
        statistic=["plain", "enhanced"]
    )
    yield Claim(
        "Size hardly depends on the number or the persistence of the predictors (by under 0.02).",
        bool(spread.max() < 0.02),
        f"Over both pools and the seven DGPs, a statistic's size varies by {spread.max():.3f}.",
    )
    plain, enhanced = (rates.sel(statistic=name) for name in ("plain", "enhanced"))
    yield Claim(
        "The plain test is undersized at mu0 = 0.4 (below 0.08).",
        bool(plain.sel(mu0=0.4).max() < 0.08),
        f"Its size is {span(plain.sel(mu0=0.4))}, and {span(plain.sel(mu0=0.3))} at mu0 = 0.3.",
    )
    yield Claim(
        "The enhanced test holds its size at both splits (to within 0.02).",
        bool(abs(enhanced - design.LEVEL).max() <= 0.02),
        f"Its size is {span(enhanced)}.",
    )
    agreeing = [_agreeing("table1", result, "enhanced", level) for level in design.LEVELS]
    yield Finding(
        "The tables do not state their level, and match tests at 10%",
        f"Tests at 5% match {agreeing[0]} cells of Table 1, and tests at 10% match {agreeing[1]}.",
        kind="description",
        main=True,
    )
    yield _covariance_finding()


def power(context: Context) -> Iterator[Item]:
    """Table 2."""
    result = context.run("table2", design.table2)
    layout = {"rows": ["beta_a", "beta_b"], "columns": ["p", "mu0", "statistic"], "panels": ["dgp"]}
    yield from _both_readings("table2", "Power at 10%", result, "rejection", layout)

    rates = result["rejection"].sel(level=design.LEVEL, statistic=["plain", "enhanced"])
    for statement, dim, low, high in (
        ("The enhancement raises power.", "statistic", "plain", "enhanced"),
        ("Power is higher at mu0 = 0.4 than at 0.3.", "mu0", 0.3, 0.4),
        ("Power falls when the pool grows from 10 predictors to 20.", "p", 20, 10),
    ):
        gains = (rates.sel({dim: high}) - rates.sel({dim: low})).to_series().dropna()
        more, less = int((gains > 0).sum()), int((gains < 0).sum())
        yield Claim(
            statement,
            more > 0 and less <= 0.1 * more,
            f"Of {len(gains)} pairs of cells, {more} go that way and {less} the other (up to a "
            f"tenth as many are allowed); the mean gap is {gains.mean():.3f}.",
        )
    yield Finding(
        "We could not reproduce Table 2 with the power enhancement of equation (24); it matches "
        "twice that term",
        f"With the factor 2, {_agreeing('table2', result, 'enhanced')} cells of Table 2 agree; "
        f"with the equation as published, {_agreeing('table2', result, 'equation_24')}. The factor "
        "makes the term Clark and West's correction, as the statistic counts the larger model's "
        "squared errors twice.",
        kind="unreproduced",
        main=True,
    )
    yield from _theory.local_power(result)


def selection(context: Context) -> Iterator[Item]:
    """Table 3."""
    result = context.run("table3", design.table3)
    layout = {"rows": ["n", "statistic"], "columns": ["beta_a", "beta_b", "selected"]}
    yield from _both_readings("table3", "Selection frequencies", result, "selection", layout)

    shares = result["selection"].sel(statistic="enhanced", beta_a=0.423)
    for statement, beta_b, predictor in (
        ("With beta_b = 0.090 the choice settles on the stationary predictor.", 0.09, "1"),
        ("With beta_b = 0.196 the choice settles on the persistent predictor.", 0.196, "6"),
    ):
        path = shares.sel(beta_b=beta_b, selected=predictor).to_numpy()
        yield Claim(
            statement,
            bool((np.diff(path) > 0).all() and path[-1] > 0.5),
            f"As n grows, predictor {predictor} has shares {path.round(3).tolist()}.",
        )
    yield from _theory.threshold(context)


def _both_readings(
    name: str, title: str, result: xr.Dataset, outcome: str, layout: dict[str, Any]
) -> Iterator[Table]:
    for reading, enhanced, note in (
        (None, "enhanced", "The enhancement is twice that of equation (24)."),
        ("text", "equation_24", "The enhancement is that of equation (24)."),
    ):
        yield Table(
            name,
            title,
            _cells(result, outcome, enhanced),
            published_reps=design.PUBLISHED_REPS,
            reading=reading,
            result=result,
            note=f"{note} The paper's replications are not stated, and are taken as 1,000.",
            **layout,
        )


def _cells(
    result: xr.Dataset, outcome: str, enhanced: str, level: float = design.LEVEL
) -> pd.DataFrame:
    """A row for each cell, with the statistic `enhanced` under the published label."""
    at_level = {"level": level} if "level" in result[outcome].dims else {}
    cells = cells_of(result, outcome, statistic=["plain", enhanced], **at_level)
    return cells.replace({"statistic": {enhanced: "enhanced"}}).rename(columns={"nobs": "n"})


def _agreeing(name: str, result: xr.Dataset, enhanced: str, level: float = design.LEVEL) -> str:
    cells = _cells(result, "rejection", enhanced, level)
    return count_agreeing("many_predictors", name, cells, design.PUBLISHED_REPS)


def _covariance_finding() -> Finding:
    def least_eigenvalue(first_exponent: int) -> float:
        row = (-0.5) ** np.arange(first_exponent, first_exponent + 10)[None]
        omega = np.block([[np.ones((1, 1)), row], [row.T, design.shock_covariance(10)]])
        return np.linalg.eigvalsh(omega)[0]

    return Finding(
        "Omega_2 seems misprinted: as stated, it is not a covariance matrix",
        f"With cov(u, v_j) = (-0.5)^(j-1) and p = 10 its least eigenvalue is "
        f"{least_eigenvalue(0):.2f}. The exponent j, used here, gives {least_eigenvalue(1):.2f}.",
        kind="error",
    )
