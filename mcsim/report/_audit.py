"""Agreement of a result with published values."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim.data.tables import name_key
from mcsim.report._cells import NUMBER_COLUMNS, Cells, Names, as_names, cells_of, outcome_names
from mcsim.report._printed import Printed, read_printed
from mcsim.report._text import label_key, label_text

_Z_LIMITS = (3.0, 4.0)
# In units of the last published digit: rounds to the value, or to its neighbour.
_DIGIT_LIMITS = (0.5 + 1e-6, 1.5 + 1e-6)


def audit(
    result: xr.Dataset | pd.DataFrame,
    published: Printed,
    outcomes: Names | None = None,
    *,
    published_reps: int | None,
    digits: int | None = None,
) -> pd.DataFrame:
    """Compare a result with a paper's published values, cell by cell.

        z = (estimate - published) / sqrt(s^2 + s_p^2 + u^2 / 12)

    s is our standard error after n replications, u is the unit of the last published digit, and
    the paper's noise is s_p = s sqrt(n / published_reps). For a rate, s_p is the binomial error
    of the rate pooled over both runs, and s is at least that rate's, so that neither vanishes
    at an estimate of 0 or 1. A mean count that keeps to two neighbouring values, such as a set
    of nearly always one model, is such a rate. A cell `agrees` up to |z| = 3, is `borderline` up
    to 4, and `differs` beyond. Any other cell without noise has no z, and is judged by its digits.

    Parameters
    ----------
    result : Dataset or DataFrame
        An experiment's result. Or one row a cell: labels, `estimate`, `mcse`, `reps` and,
        optionally, `published_mcse` (replaces s_p) and `reason` (the cell is not comparable).
    published : path or DataFrame
        One row a published cell: a column for each dimension (`outcome` for the outcome's name),
        and `value`. Or the paper's wide layout: columns named after some dimensions, then a column
        of values for each label of the others, headed as in "200" or "nobs=200, dm". Numbers among
        the labels match by value.
    outcomes : str or list of str, optional
        The outcomes that were published; by default all.
    published_reps : int or None
        The paper's replications. None is for numbers without simulation noise: a cell agrees if
        it rounds to the published value, and is borderline if the last digit is off by one.
    digits : int, optional
        The published decimals, for a file that has lost its trailing zeros.

    Returns
    -------
    DataFrame
        The published labels, in their order, then `estimate, mcse, published, z, verdict, gap,
        digits, reason`. `table` lays it out.

    Examples
    --------
    >>> ours = pd.DataFrame({"nobs": [50, 200], "estimate": 0.05, "mcse": 0.00218, "reps": 10_000})
    >>> printed = pd.DataFrame({"nobs": [50, 200], "value": ["0.120", "0.047"]})
    >>> audit(ours, printed, published_reps=1000)["verdict"].tolist()
    ['differs', 'agrees']
    """
    cells = cells_of(result, outcomes)
    labels, printed, decimals = read_printed(published, cells.labels.assign(**cells.fixed))
    if digits is not None:
        decimals[:] = check_integer("digits", digits, 0)
    ours = _match(cells, labels)
    estimate, unit = ours["estimate"].astype(float), 10.0**-decimals
    mcse = _optional(ours, "mcse")
    if isinstance(result, xr.Dataset) and printed.max() > 1:
        names = as_names(outcomes) or outcome_names(result)
        kinds = {result.variables[name].attrs.get("kind") for name in names}
        if kinds <= {"test", "choice"} and not estimate.max() > 1:
            raise InputError(
                f"a published rate is {printed.max():g}; write percentages as shares or with %"
            )
    gap, z = estimate - printed, pd.Series(np.nan, ours.index)
    if published_reps is None:
        exact = pd.Series(True, ours.index)
    else:
        variance = _variance(ours, printed, check_integer("published_reps", published_reps))
        exact = variance == 0
        z = (gap / np.sqrt(variance + unit**2 / 12)).mask(exact & (gap != 0))
    distance = z.abs().mask(exact, gap.abs() / unit)
    limits = np.where(exact.to_numpy()[:, None], _DIGIT_LIMITS, _Z_LIMITS).T
    reason = ours.get("reason", pd.Series("", ours.index)).map(label_text).astype(object)
    reason[(reason == "") & estimate.isna()] = "our estimate is undefined"
    reason[(reason == "") & distance.isna()] = "our run has no standard error"
    verdict = np.select(
        [reason != "", distance <= limits[0], distance <= limits[1]],
        ["not comparable", "agrees", "borderline"],
        "differs",
    )
    return labels.assign(
        estimate=estimate,
        mcse=mcse,
        published=printed,
        z=z.where(reason == ""),
        verdict=verdict,
        gap=gap,
        digits=decimals,
        reason=reason,
    )


def _optional(ours: pd.DataFrame, column: str) -> pd.Series:
    return ours.get(column, pd.Series(np.nan, ours.index)).astype(float)


def _variance(ours: pd.DataFrame, printed: pd.Series, published_reps: int) -> pd.Series:
    """The simulation variance of the gap between both runs."""
    if "mcse" not in ours or ("reps" not in ours and "published_mcse" not in ours):
        raise InputError(
            "the cells need the columns 'mcse' and 'reps' to weigh the two runs' noise; use "
            "published_reps=None for numbers that have none"
        )
    estimate, reps = ours["estimate"].astype(float), _optional(ours, "reps")
    own = _optional(ours, "mcse") ** 2
    paper = own * reps / published_reps
    whole = np.floor(np.minimum(estimate, printed)).clip(lower=0)
    estimate, printed = estimate - whole, printed - whole
    # A rate is known by its variance, p (1 - p) over n or n - 1; 2% allows for rounded input.
    binomial = estimate * (1 - estimate)
    is_rate = (own * reps >= 0.98 * binomial) & (own * (reps - 1) <= 1.02 * binomial)
    is_rate = (is_rate | estimate.isin([0, 1])) & printed.between(0, 1) & reps.notna()
    pooled = (reps * estimate + published_reps * printed) / (reps + published_reps)
    spread = pooled * (1 - pooled)
    own = own.mask(is_rate, np.fmax(own, spread / reps))
    paper = paper.mask(is_rate, spread / published_reps)
    return own + (_optional(ours, "published_mcse") ** 2).fillna(paper)


def _match(cells: Cells, printed: pd.DataFrame) -> pd.DataFrame:
    """Our numbers for each published cell, in the published order."""
    labels = cells.labels.assign(**cells.fixed)
    printed = _in_our_words(printed, labels)
    positions: dict[tuple[Any, ...], list[int]] = {}
    for position, cell in enumerate(labels[list(printed)].to_numpy(dtype=object)):
        positions.setdefault(tuple(map(label_key, cell)), []).append(position)
    chosen = []
    for cell in printed.to_numpy(dtype=object):
        found = positions.get(tuple(map(label_key, cell)), [])
        if len(found) != 1:
            raise InputError(_no_single_match(dict(zip(printed, cell, strict=True)), labels, found))
        chosen += found
    return cells.numbers.iloc[chosen].reset_index(drop=True)


def _in_our_words(printed: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """Spell the published names and labels as the result does, and drop columns of comments."""
    for name in printed:
        if name in NUMBER_COLUMNS:
            raise InputError(f"a label cannot be called {name!r}, as the audit has such a column")
    printed = printed.rename(columns=_speller(list(labels)))
    foreign = [name for name in printed if name not in labels]
    known = printed.drop(columns=foreign)
    if foreign:
        problem = (
            f"the published values have the columns {foreign}, which are not among the result's "
            f"labels {list(labels)}"
        )
        if known.duplicated().any() or (known.columns.empty and len(known) > 1):
            raise InputError(problem)
        warn(f"{problem} and are not checked", ReliabilityWarning)
    return known.assign(
        **{name: known[name].map(_speller(labels[name].unique())) for name in known}
    )


def _speller(ours: Iterable[Any]) -> Callable[[Any], Any]:
    """Replace a word by the one of ours from which it differs only in letter case or spaces."""
    spellings: dict[str, list[str]] = {}
    for word in ours:
        if isinstance(word, str):
            spellings.setdefault(name_key(word), []).append(word)

    def spell(word: Any) -> Any:
        candidates = spellings.get(name_key(word), []) if isinstance(word, str) else []
        return candidates[0] if len(candidates) == 1 else word

    return spell


def _no_single_match(cell: dict[Any, Any], labels: pd.DataFrame, found: list[int]) -> str:
    where = ", ".join(f"{name}={label_text(label)}" for name, label in cell.items())
    if found:
        loose = [str(name) for name in labels if labels[name].iloc[found].nunique(dropna=False) > 1]
        if not loose:
            return f"the result has the cell ({where}) {len(found)} times"
        return (
            f"the published cell ({where}) matches {len(found)} of ours, which differ in "
            f"{' and '.join(loose)}; add a column for each, or select one label first"
        )
    for name, label in cell.items():
        if label_key(label) not in set(map(label_key, labels[name])):
            known = ", ".join(map(label_text, labels[name].unique()[:20]))
            return f"the result lacks the published cell ({where}); its {name} takes {known}"
    return f"the result lacks the published cell ({where})"
