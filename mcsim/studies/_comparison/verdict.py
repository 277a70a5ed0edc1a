"""The robust test's findings in a sentence or two, and each test's in a phrase."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mcsim.studies._comparison.pairs import POWER, Row

_CLAIMS = {
    "gw": "one can tell in advance which will do better",
    "cw": "the larger model, {second}, has predictive content",
    "average_spa": "{second} is more accurate than {first} on average over the horizons",
    "uniform_spa": "{second} is more accurate than {first} at every horizon",
}


def conclusion(row: Row, level: float) -> str:
    if np.isnan(row["pvalue"]):
        return f"no conclusion: {row['reason']}"
    first, second, test, rejects = row["first"], row["second"], row["test"], row["pvalue"] <= level
    if test in _CLAIMS:
        claim = _CLAIMS[test].format(first=first, second=second)
        words = f"{'evidence' if rejects else 'no evidence'} that {claim}"
    elif rejects:
        better, worse = (second, first) if row["statistic"] > 0 else (first, second)
        words = f"{better} is more accurate than {worse}"
    else:
        words = "no significant difference in accuracy"
    if rejects and row.get("adjusted_pvalue", 0) > level:
        return f"{words}, but not after adjustment"
    if rejects and row["robust_pvalue"] > level:
        return f"{words}, but not by the robust test"
    return words


def verdict(gains: pd.DataFrame, group_text: Callable[[int], str], level: float) -> str:
    """From a row for each comparison, with the number of its `group`."""
    if gains["pvalue"].isna().all():
        return f"No verdict: {gains['reason'].iloc[0]}."
    clearest = int(np.nanargmin(gains["pvalue"]))
    row = {str(name): values.iloc[clearest] for name, values in gains.items()}
    first, second, count = row["first"], row["second"], int(gains["pvalue"].count())
    if len(gains) == 1:
        if pd.isna(row["better"]):
            lead = f"Neither {first} nor {second} is shown to be more accurate:"
        else:
            lead = f"{row['better']} is more accurate than {first if row['gain'] > 0 else second}:"
    else:
        decided = gains.loc[gains["better"].notna(), "gain"]
        where = group_text(row["group"])
        rival = second if gains["second"].nunique() == 1 else "another forecast"
        wins, losses = int((decided > 0).sum()), int((decided < 0).sum())
        lead = f"None of {count:,} comparisons with {first} shows a difference in accuracy"
        if len(decided):
            lead = (
                f"Of {count:,} comparisons, {rival} is more accurate than {first} in {wins:,}, "
                f"and less accurate in {losses:,}"
            )
        lead += ", after adjusting for their number. In the clearest"
        lead += f" ({where})," if where else ","
    words = [lead, _gain(row, level)]
    if row["caution"] and not pd.isna(row["caution"]):
        words.append(f"Caution: {row['caution']}.")
    return " ".join(words)


def all_of(count: int) -> str:
    return "Both" if count == 2 else f"All {count:,}"


def pvalue_words(pvalue: float, adjusted: bool) -> str:
    words = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
    return f"adjusted {words}" if adjusted else words


def _gain(row: Row, level: float) -> str:
    def amount(gain: float) -> str:
        share = f", or {gain / row['loss']:.1%}" if row["loss"] > 0 else ""
        return f"{gain:.3g}{share}"

    gain, pvalue = row["gain"], row["adjusted_pvalue" if "adjusted_pvalue" in row else "pvalue"]
    lower, upper = (row["lower"], row["upper"]) if gain >= 0 else (-row["upper"], -row["lower"])
    what = "series" if row["test"] == "across" else "observations"
    chance = pvalue_words(pvalue, "adjusted_pvalue" in row)
    return (
        f"the mean loss of {row['second']} is {'lower' if gain >= 0 else 'higher'} by "
        f"{amount(abs(gain))} ({100 * (1 - level):g}% interval {lower:.3g} to {upper:.3g}, "
        f"{chance}). With {POWER:.0%} power, these {row['nobs']:,} {what} would "
        f"detect a gain of {amount(row['detectable_gain'])}."
    )
