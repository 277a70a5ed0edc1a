"""An evaluation's findings in words."""

from typing import Any

import pandas as pd

from mcsim.data.tables import Records
from mcsim.studies._comparison.verdict import all_of, pvalue_words

TEST_NAMES = {
    "combined": "Combined",
    "bias": "Bias",
    "efficiency": "Efficiency",
    "autocorrelation": "Autocorrelation",
    "reliability": "Reliability",
    "coverage": "Coverage",
    "pit": "PIT",
    "skill": "Skill",
}
# What a positive statistic shows, a negative one, and what is not shown otherwise.
_CLAIMS = {
    "bias": ("it is too low", "it is too high", "it is biased"),
    "efficiency": ("it moves too little", "it moves too much", "it moves too much or too little"),
    "autocorrelation": (
        "its errors persist",
        "its errors reverse",
        "past errors predict its errors",
    ),
    "reliability": (
        "it is too cautious",
        "it is overconfident",
        "it is overconfident or too cautious",
    ),
    "coverage": ("it is too wide", "it is too narrow", "it is too wide or too narrow"),
    "pit": ("some quantile is too high", "some quantile is too low", "any one quantile is wrong"),
    "skill": ("it beats {}", "it is worse than {}", "it beats {}"),
}


def claim(row: dict[Any, Any], is_shown: bool) -> str:
    words = _CLAIMS[row["test"]][2 if not is_shown else 0 if row["statistic"] > 0 else 1]
    return words.format(row.get("benchmark"))


def conclusions(tests: pd.DataFrame, level: float) -> list[str]:
    """For rows that still have their `group` and their `parts`, the number of checks combined."""
    rows, found = tests.to_dict("records"), []
    faults: dict[Any, list[str]] = {}
    for row in rows:
        if row["test"] not in ("combined", "skill") and row["pvalue"] * row["parts"] <= level:
            own = faults.setdefault((row["group"], row["forecast"]), [])
            own += (
                [] if own and row["test"] == "pit" else [claim(row, True)]
            )  # It would add nothing.
    for row in rows:
        rejects = row["pvalue"] <= level
        if row["test"] != "combined":
            words = claim(row, rejects)
        else:
            words = " and that ".join(
                faults.get((row["group"], row["forecast"]), ["it has a fault"])
            )
        words = f"{'evidence' if rejects else 'no evidence'} that {words}"
        is_lost = rejects and row.get("adjusted_pvalue", 0) > level
        found.append(f"{words}, but not after adjustment" if is_lost else words)
    return found


def verdict(records: Records, tests: pd.DataFrame, level: float) -> str:
    """What the combined test finds, and then the skill."""
    several = "adjusted_pvalue" in tests
    tests = tests.assign(decisive=tests["adjusted_pvalue" if several else "pvalue"])
    combined, skill = (tests[tests["test"] == test] for test in ("combined", "skill"))
    worst, failed = (
        combined.loc[combined["pvalue"].idxmin()],
        combined[combined["decisive"] <= level],
    )
    chance = f"{pvalue_words(worst['decisive'], several)}; {worst['nobs']:,} observations"
    finding = f"there is {worst['conclusion']} ({chance})."
    if not several:
        words = f"{worst['forecast']} {'fails' if len(failed) else 'passes'} the checks: {finding}"
        for row in skill.to_dict("records"):
            change = "lower" if row["statistic"] > 0 else "higher"
            by = "" if pd.isna(row["estimate"]) else f"{abs(row['estimate']):.1%} "
            words += f" There is {row['conclusion']}: its loss is {by}{change} "
            words += f"({pvalue_words(row['pvalue'], False)})."
        return words
    what = "forecasts" if len(records.groups) == 1 else "cases"
    lead = f"{all_of(len(combined))} {what} pass the checks"
    if len(failed):
        verb = "fails" if len(failed) == 1 else "fail"
        lead = f"Of {len(combined):,} {what}, {len(failed):,} {verb} the checks"
    where = ", ".join(filter(None, [str(worst["forecast"]), records.group_text(worst["group"])]))
    words = f"{lead}, after adjusting for their number. In the worst ({where}), {finding}"
    if not len(skill):
        return words
    shown = skill.loc[skill["decisive"] <= level, "statistic"]
    better, worse = (shown > 0).sum(), (shown < 0).sum()
    return f"{words} Shown to beat a naive forecast: {better:,}; to lose to one: {worse:,}."
