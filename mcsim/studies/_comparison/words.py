"""What a comparison says of its sample."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.remedies import call, joined, option
from mcsim.data.tables import Mask, Records, starts
from mcsim.studies._comparison.losses import lacks_level, model_losses, naive_errors, persists
from mcsim.studies._comparison.question import Rules
from mcsim.studies._comparison.scores import Scores

_MOST_NAMED = 10
_LOSS_WORDS = {
    "brier": "the Brier score",
    "mape": "absolute percentage error",
    "mase": "absolute scaled error",
    "wis": "the weighted interval score",
    "crps": "the fair CRPS",
}


def describe(records: Records, rules: Rules, kept: Mask) -> str:
    layout, groups = records.layout, records.groups
    scored = groups.iloc[np.unique(records.group[kept])]
    horizons = sorted(set(scored["horizon"])) if "horizon" in groups else [layout.horizon]
    ahead = (
        f"horizons {horizons[0]} to {horizons[-1]}" if horizons[1:] else f"horizon {horizons[0]}"
    )
    ahead = "all horizons" if layout.across and horizons == [1] else ahead
    loss = _LOSS_WORDS.get(rules.loss, f"{getattr(rules.loss, '__name__', rules.loss)} loss")
    words = [
        f"Forecasts of {layout.actual}: {sample_words(records, kept)}, {loss}, {ahead}, "
        f"level {rules.level:g}.",
        records.dating,
    ]
    is_less = "horizon" in groups and (records.overlaps < groups["horizon"]).any()
    if is_less and not layout.across and layout.horizon_unit in (None, "steps"):
        words.append("Forecasts are not made at every date, so the tests allow for less overlap.")
    if layout.panel is not None:
        words.append(f"An observation is the mean loss over {layout.panel} at a date.")
    elif layout.across is not None:
        words.append(
            f"An observation is the mean of one {layout.across}. The test takes these as "
            "independent, which they are not if the series share shocks."
        )
    elif "unit" in records.frame:
        words.append("Events that share a date may depend on each other, and are tested together.")
    if records.quantiles is not None:
        count = len(np.unique(records.quantiles[kept]))
        words.append(f"The loss is averaged over up to {count} quantiles.")
    if rules.loss == "mase":
        steps = "one step" if rules.season == 1 else f"{rules.season} steps"
        words.append(
            f"Errors are scaled by each series' mean absolute change over {steps}, among its "
            f"outcomes {naive_errors(records, rules.season)[1]}."
        )
    if lacks_level(records, rules):
        words.append("Some outcomes are 0, where only differences of QLIKE losses are defined.")
    return " ".join(words)


def sample_words(records: Records, kept: Mask) -> str:
    """Such as "116 rows from 1991Q1 to 2019Q4 (4 incomplete ones at the ends are left out)"."""
    layout, left_out = records.layout, int(np.sum(~kept))
    is_table = len(kept) == len(records.source.lines) and layout.models is None
    kind = "rows" if is_table else "outcomes" if records.quantiles is None else "quantiles"
    words = f"{kept.sum():,} {kind}"
    words += f" in {starts(records.group[kept]).sum():,} groups" if len(records.groups) > 1 else ""
    words += f" {records.span(kept)}" if records.dates is not None and kept.any() else ""
    if not left_out:
        return words
    if records.quantiles is not None:
        return f"{words} ({left_out:,} more are left out)"
    where = "" if layout.drop_missing else " at the ends"
    ones = f"one{where} is" if left_out == 1 else f"ones{where} are"
    return f"{words} ({left_out:,} incomplete {ones} left out)"


def omissions(records: Records, samples: Sequence[Scores]) -> list[str]:
    """What was left out, and for whose sake."""
    notes, is_paired = list(records.omissions), len(samples) > 1 or records.layout.pairwise
    for scores in samples:
        whose = f" for {records.names[scores.models[-1]]}" if is_paired else ""
        models, kept = list(scores.models), scores.kept | ~scores.offered
        given = ~np.isnan(records.forecasts[:, models])
        if records.quantiles is not None and len(models) > 1:
            levels = [set(records.quantiles[own].tolist()) for own in given.T]
            if (shared := set.intersection(*levels)) != set.union(*levels):
                listed = ", ".join(f"{level:g}" for level in sorted(shared)) or "none"
                notes.append(
                    f"The forecasts' quantile levels differ{whose}. Only the shared levels are "
                    f"scored: {listed}."
                )
            kept |= ~np.isin(records.quantiles, list(shared))
        partial = ~kept & given.all(axis=1) & ~np.isnan(records.y)
        if records.layout.loss == "wis" and partial.any():
            notes.append(
                f"Dropped {partial.sum():,} quantiles{whose}, as others of their date are missing."
            )
            kept |= partial
        if not kept.all():
            notes.append(records.left_out(kept, scores.models, whose))
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [f"{len(notes) - _MOST_NAMED} more such notes are not shown."]
    return notes


def one_large_series(records: Records, rules: Rules, scores: Scores) -> list[str]:
    """Say if one unit makes up most of a pooled loss."""
    if records.units is None or lacks_level(records, rules) or not scores.kept.any():
        return []
    chosen = np.flatnonzero(scores.kept)
    losses = sum(model_losses(records, rules, chosen, model) for model in scores.models)
    sums = np.bincount(records.frame["unit"].to_numpy()[chosen], losses)
    count = np.count_nonzero(sums)
    if count < 2 or sums.min() < 0 or (share := sums.max() / sums.sum()) < max(0.5, 1.8 / count):
        return []
    words = f"One series, {records.layout.unit} {records.units[sums.argmax()]}, makes up "
    words += f"{share:.0%} of the pooled loss, so the result is mostly about it. "
    if rules.loss in ("squared", "absolute"):
        return [words + option("loss", "mase") + " puts all series on one scale."]
    return [words + option("by", [records.layout.unit]) + " judges each on its own."]


def one_origin(records: Records) -> list[str]:
    """Warn of a panel that looks like a holdout; of groups, which are not pooled, only note it."""
    layout = records.layout
    name = layout.panel or (layout.by[0] if len(layout.by) == 1 else None)
    is_unstated = layout.horizon == 1 and not (
        layout.origin or layout.across or layout.loss == "brier"
    )
    if not (name and is_unstated and persists(records)):
        return []
    words = (
        "The errors persist within each series, and then a test over the dates can find a false "
        "winner. If each series is forecast from one origin, use "
        + option("across", name)
        + " in place of "
        + option("panel" if layout.panel else "by")
        + "; if forecasts look several steps ahead, say so with "
        + option("horizon")
        + "."
    )
    if layout.panel is None:
        return [words]
    warn(words, ReliabilityWarning)
    return []


def nothing_to_test(records: Records, scores: Scores, reason: str, notes: list[str]) -> InputError:
    layout = records.layout
    reason = (
        f"no group can be tested; in the first, {reason}" if len(records.groups) > 1 else reason
    )
    units = [*filter(None, [layout.panel])] or list(layout.by)
    has_horizons = "horizon" in records.groups and records.groups["horizon"].nunique() > 1
    if has_horizons and scores.counts.max() == 1 and len(units) == 1 and not layout.across:
        dropped = {"origin": layout.origin, "horizon": isinstance(layout.horizon, str)}
        dropped |= {"panel" if layout.panel else "by": True}
        options = {name: None for name, is_given in dropped.items() if is_given}
        reason += ". Each series is forecast from one origin; to test across them, "
        return InputError(reason + call(**options, across=units[0]))
    if layout.has_events and "unit" in records.frame:
        reason += ". An observation is a date; if a date's events are independent, "
        return InputError(reason + call(dates=False))
    return InputError(joined(". ", [reason, *notes]))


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
    if len(firsts) > _MOST_NAMED:
        parts.append(f"and {len(firsts) - _MOST_NAMED:,} more groups")
    count = "1 comparison is" if len(skipped) == 1 else f"{len(skipped):,} comparisons are"
    return (
        f"{count} skipped{', among them' if len(skipped) > len(firsts) else ''}: {'; '.join(parts)}"
    )
