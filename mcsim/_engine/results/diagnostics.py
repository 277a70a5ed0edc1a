"""Warnings about a finished run."""

import numpy as np

from mcsim._core.errors import ReliabilityWarning, UndefinedWarning, warn
from mcsim._engine.design.grid import cell_name
from mcsim._engine.outcomes.estimates import Estimates
from mcsim._engine.results.record import Record

# With fewer replications, a constant outcome is no sign of a mistake.
_ENOUGH_TO_VARY = 20


def warn_of_outcomes(record: Record, groups: dict[str, list[Estimates]]) -> None:
    """Warn once each of reported problems, undefined values and constant outcomes."""
    for what, (count, keys) in record.problems().items():
        where = cell_name(record.design.labels(keys[0]))
        if len(keys) > 1:
            where = f"{len(keys)} cells, {'most often in' if count else 'such as'} {where}"
        warn(f"in {where}: {f'{count:,} ' if count else ''}{what}", ReliabilityWarning)
    lines = [line for group in groups.values() if (line := _undefined(record, group))]
    failing = [tally for tally in record.tallies.values() if "" in tally.reasons]
    if raised := sum(tally.total()[-2] for tally in failing):
        lines.append(f"{raised:,.0f} raised an exception ({failing[0].reasons['']})")
    if lines:
        fate = {
            "omit": "",
            "reject": ", but count as rejections in tests",
            "accept": ", but count as acceptances in tests",
        }
        warn(
            f"undefined replications are left out of their outcome{fate[record.design.undefined]}: "
            + "; ".join(lines),
            UndefinedWarning,
        )
    if lost := [line for group in groups.values() if (line := _not_finite(record, group))]:
        warn(
            f"the estimate or standard error of {', '.join(lost)} is NaN or infinite although its "
            "replications are defined: a mean is zero under a ratio, lies outside a function's "
            "domain, or is too large to square",
            UndefinedWarning,
        )
    constant = [
        repr(name)
        for name, group in groups.items()
        if not any(found.varies for found in group)
        and any(found.defined.max() >= _ENOUGH_TO_VARY for found in group)
    ]
    if constant:
        warn(
            f"the outcome {', '.join(constant)} never varies in any cell: it is constant over the "
            "replications. A comparison with NaN is always false; was that the cause?",
            ReliabilityWarning,
        )


def _undefined(record: Record, group: list[Estimates]) -> str | None:
    missing: dict[str, float] = {}
    for found in group:
        fewest = found.defined.reshape(len(found.keys), -1).min(axis=1)
        missing.update(zip(found.keys, found.done - fewest, strict=True))
    worst = max(missing, key=missing.__getitem__)
    if not missing[worst]:
        return None
    name, tally = group[0].spec.name, record.tallies[worst]
    done = np.sum([found.done.sum() for found in group])
    reason = f" ({tally.reasons[name]})" if name in tally.reasons else ""
    return (
        f"{name!r} is NaN or infinite in {sum(missing.values()):.0f} of {done:.0f}, at worst "
        f"{missing[worst]:.0f} of {tally.count(record.design.block)} in "
        f"{cell_name(record.design.labels(worst))}{reason}"
    )


def _not_finite(record: Record, group: list[Estimates]) -> str | None:
    for found in group:
        bad = (found.defined > 1) & ~(np.isfinite(found.value) & np.isfinite(found.mcse))
        if found.spec.decides and bad.any():
            key = found.keys[np.argwhere(bad)[0, 0]]
            return f"{found.spec.name!r} in {cell_name(record.design.labels(key))}"
    return None
