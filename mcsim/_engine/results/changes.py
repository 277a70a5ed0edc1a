"""What differs between a stored run and the one that is asked for."""

from typing import Any

from mcsim._engine.design.grid import cell_name
from mcsim._engine.outcomes.layout import layout_difference
from mcsim._engine.outcomes.tally import Tally
from mcsim._engine.results.record import Design, Record

_JOIN = "run only the new ones with another out=, and put both together with mc.join([old, new])"


def design_changes(old: Design, new: Design) -> list[str]:
    """The differences that forbid mixing work. More cells or replications are none."""
    changes = [
        f"{name} was {getattr(old, name)!r} and is now {getattr(new, name)!r}"
        for name in ("seed", "block", "on_error", "common_shocks")
        if getattr(old, name) != getattr(new, name)
    ]
    if old.levels != new.levels:
        remedy = f"to add levels, {_JOIN}"
        if old.keep:
            remedy = f"mc.studies.at_levels(result, {new.levels}) has them from the kept draws"
        changes.append(f"levels was {old.levels} and is now {new.levels} ({remedy})")
    if "(" in old.dgp + new.dgp and old.dgp != new.dgp:  # A function's name alone says nothing.
        changes.append(f"the dgp was {old.dgp} and is now {new.dgp}")
    changes += [
        f"{name} was {value} and is now {new.objects[name]}"
        for name, value in old.objects.items()
        if new.objects.get(name, value) != value
    ]
    if lost := [key for key in old.cells if key not in new.cells]:
        changes += _grid_changes(old, new) or [f"the grid now lacks the cell {lost[0]}"]
    resized = (key for key, nobs in old.nobs.items() if new.nobs.get(key, nobs) != nobs)
    if (key := next(resized, None)) is not None:
        changes.append(f"nobs was {old.nobs[key]} and is now {new.nobs[key]}")
    if not old.repeatable:
        changes.append("the stored run was not repeatable")
    return changes


def _grid_changes(old: Design, new: Design) -> list[str]:
    before = {name: [value] for name, value in old.fixed.items()} | old.axes
    after = {name: [value] for name, value in new.fixed.items()} | new.axes
    changes = [
        f"the grid has a new parameter, {name} ({_previous(name, values)})"
        for name, values in after.items()
        if name not in before
    ]
    for name, values in before.items():
        if name not in after:
            changes.append(f"the grid no longer has {name}")
        elif dropped := [value for value in values if value not in after[name]]:
            remedy = "to add values, keep the old ones in the grid too"
            if name in old.fixed and name in new.axes and isinstance(dropped[0], str):
                remedy = _previous(name, after[name])
            changes.append(f"{name} had the values {dropped}, and now has {after[name]} ({remedy})")
    return changes


def _previous(name: str, labels: list[Any]) -> str:
    return (
        f"to keep the stored cells, say which value they had, as in previous={{{name!r}: "
        f"{labels[0]!r}}} or --previous {name}={labels[0]}"
    )


def plan_changes(record: Record, new: Design) -> list[str]:
    """Differences in how far to run that stored work cannot serve."""
    old = record.design
    if old.shard != new.shard:
        return [f"it holds {_share(old)}, and now {_share(new)} is asked for"]
    if new.shard and (old.reps != new.reps or old.cells.keys() != new.cells.keys()):
        return ["a shard cannot take other replications or cells; mc.merge first, then extend"]
    spans = (span for tally in record.tallies.values() for span in tally.spans(old.block))
    if new.reps < (reached := max((stop for _, stop in spans), default=0)):
        return [
            f"it has reached {reached:,} replications, and cannot be cut to {new.reps:,} "
            f"(to keep it, run with reps={max(reached, old.reps)})"
        ]
    if new.precision is not None:
        stored = old.precision or {}
        same_looks = all(stored.get(k, ()) == new.precision[k] for k in ("min_reps", "outcomes"))
        if not (same_looks and new.precision["mcse"] <= stored["mcse"]):
            return ["a run to a precision can only go on with a smaller mcse or a larger max_reps"]
    return []


def _share(design: Design) -> str:
    return "shard {}/{}".format(*design.shard) if design.shard else "the whole run"


def with_edits(changes: list[str], old: Design, new: Design, accepted: bool) -> list[str]:
    """Add the user's functions and constants that were edited, unless that is `accepted`."""
    edited = [f"the value of {name} was edited" for name in _edited(old.constants, new.constants)]
    # Instructions compare only within a Python release.
    if old.versions["python"].split(".")[:2] == new.versions["python"].split(".")[:2]:
        edited += [f"the code of {name} was edited" for name in _edited(old.code, new.code)]
    if accepted or not edited:
        return changes
    if not changes or all(change.startswith("levels") for change in changes):
        edited[-1] += (
            " (if that cannot change the stored replications, go on with accept_edits=True, "
            f"or --accept-edits; if it adds outcomes, {_JOIN})"
        )
    return changes + edited


def _edited(old: dict[str, str], new: dict[str, str]) -> list[str]:
    # One name can hold several lambdas, to which a longer axis adds.
    return [n for n in old if n in new and not set(old[n].split("+")) <= set(new[n].split("+"))]


def result_change(design: Design, key: str, old: Tally, new: Tally) -> str | None:
    """How a recomputed block differs from the stored one."""
    if old.layout != new.layout:
        return f"{layout_difference(old.layout, new.layout)} (to add outcomes, {_JOIN})"
    if old.checksums and new.checksums and not old.checksums.agrees_with(new.checksums):
        return (
            f"the DGP or the analysis (or a helper or library that they call) now gives other "
            f"numbers in {cell_name(design.labels(key))}"
        )
    return None
