"""What a comparison says of its sample."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mcsim.data.tables import Mask, Records, starts
from mcsim.studies._comparison.question import Rules
from mcsim.studies._comparison.scores import Scores, lacks_level

_MOST_NAMED = 10


def describe(records: Records, rules: Rules, samples: Sequence[Scores]) -> str:
    layout, groups = records.layout, records.groups
    kept = np.any([scores.kept for scores in samples], axis=0)
    horizons = sorted(set(groups["horizon"])) if "horizon" in groups else [layout.horizon]
    ahead = (
        f"horizon {horizons[0]}"
        if len(horizons) == 1
        else f"horizons {horizons[0]} to {horizons[-1]}"
    )
    words = [
        f"Forecasts of {layout.actual}: {sample_words(records, kept)}, "
        f"{getattr(rules.loss, '__name__', rules.loss)} loss, {ahead}, level {rules.level:g}.",
        records.dating,
    ]
    if "horizon" in groups and (records.overlaps < groups["horizon"]).any():
        words.append("Forecasts are not made at every date, so the tests allow for less overlap.")
    if layout.panel is not None:
        words.append(f"An observation is the mean loss over {layout.panel} at a date.")
    if records.quantiles is not None:
        words.append(
            f"The loss is averaged over up to {len(np.unique(records.quantiles[kept]))} quantiles."
        )
    if lacks_level(records, rules):
        words.append("Some outcomes are 0, where only differences of QLIKE losses are defined.")
    return " ".join(words)


def sample_words(records: Records, kept: Mask) -> str:
    """Such as "116 rows from 1991Q1 to 2019Q4 (4 incomplete ones at the ends are left out)"."""
    layout, left_out = records.layout, int(np.sum(~kept))
    is_table = len(kept) == len(records.source.lines) and layout.models is None
    words = f"{kept.sum():,} {'rows' if is_table else 'outcomes'}"
    words += f" in {starts(records.group[kept]).sum():,} groups" * (len(records.groups) > 1)
    words += f" {records.span(kept)}" if records.dates is not None else ""
    where = "" if layout.drop_missing else " at the ends"
    ones = f"one{where} is" if left_out == 1 else f"ones{where} are"
    return words + f" ({left_out:,} incomplete {ones} left out)" * bool(left_out)


def omissions(records: Records, samples: Sequence[Scores]) -> list[str]:
    """What was left out, and for whose sake."""
    notes = list(records.omissions)
    for scores in samples:
        if not scores.kept.all():
            pair = f" for {records.names[scores.models[1]]}" * records.layout.pairwise
            notes.append(records.left_out(scores.kept, scores.models, pair))
    return notes


def cautions(tests: pd.DataFrame, names: Mapping[str, str]) -> list[str]:
    """A sentence for each test that has a caution in any row."""
    found = []
    for test, own in tests.groupby("test", sort=False)["caution"]:
        if count := own.count():
            share = f", in {count:,} of {len(own):,} cases, such as" if len(own) > 1 else ""
            found.append(f'Caution on "{names[str(test)]}"{share}: {own.dropna().iloc[0]}.')
    return found


def skipping(skipped: pd.DataFrame) -> str:
    """Name the first groups that are skipped, each with its first reason."""
    labels = [name for name in skipped.columns[:-2] if name != "horizon"] or ["second"]
    firsts, parts = skipped.drop_duplicates(labels), []
    for *key, second, reason in firsts.iloc[:_MOST_NAMED].itertuples(index=False):
        named = [
            f"{name} {label}" for name, label in zip(skipped, key, strict=False) if pd.notna(label)
        ]
        parts.append(f"{', '.join([*named, str(second)])} ({reason})")
    parts += [f"and {len(firsts) - _MOST_NAMED:,} more groups"] * (len(firsts) > _MOST_NAMED)
    count = "1 comparison is" if len(skipped) == 1 else f"{len(skipped):,} comparisons are"
    return f"{count} skipped{', among them' * (len(skipped) > len(firsts))}: {'; '.join(parts)}"
