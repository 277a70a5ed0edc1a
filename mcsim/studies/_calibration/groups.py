"""The simulations of a calibration, for each group."""

from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim.data.tables import Records
from mcsim.studies._calibration.loss_model import fit_loss_model
from mcsim.studies._calibration.sets import study_sets
from mcsim.studies._calibration.study import Study, study_tests
from mcsim.studies._comparison.frames import labelled
from mcsim.studies._comparison.pairs import untestable
from mcsim.studies._comparison.scores import Scores

_FEWEST_OBSERVATIONS = 20


def pair_studies(
    records: Records, samples: list[Scores], options: dict[str, Any]
) -> dict[tuple[int, int], tuple[Study, Array]]:
    """By group and model: the study, and the pair's mean losses. What fits no DGP is skipped."""
    found, failures, cautions = {}, [], []
    for scores in samples:
        means = scores.means(scores.losses)
        for place, model in list(enumerate(scores.models))[1:]:
            skipped, differences = untestable(records, scores, place), scores.difference(place)
            for group in sorted(set(range(len(records.groups))) - skipped.keys()):
                at, horizon = slice(*scores.bounds[group : group + 2]), int(records.overlaps[group])
                pair = f"{records.names[0]} and {records.names[model]}"
                pair += f" ({records.group_text(group)})" if records.groups.shape[1] else ""
                known = scores.instruments[at, :, None] if scores.instruments.size else None
                try:
                    d = _checked(differences[at], horizon)
                    study = study_tests(d, horizon=horizon, instruments=known, **options)
                except InputError as error:
                    failures.append(f"{pair} cannot be calibrated: {error}")
                    continue
                found[group, model] = study, means[group, [0, place]]
                if study.model.caution:
                    cautions.append(
                        f"even calibrated p-values may be wrong for the loss differences of "
                        f"{pair}: {study.model.caution}"
                    )
    if failures and (not found or (len(records.groups) == 1 and not records.layout.pairwise)):
        raise InputError(failures[0])
    for message in failures + cautions:
        warn(message, ReliabilityWarning)
    return found


def _checked(d: Array, horizon: int) -> Array:
    if len(d) < (needed := max(_FEWEST_OBSERVATIONS, 4 * horizon)):
        raise InputError(
            f"the series is too short to fit a DGP: it has {len(d)} usable observations, and at "
            f"horizon {horizon} at least {needed} are needed"
        )
    if np.ptp(d) <= 1e-12 * np.abs(d).max():
        raise InputError("their losses differ only by a constant")
    return d


def with_coverage(
    records: Records, scores: Scores, sets: pd.DataFrame, options: dict[str, Any]
) -> pd.DataFrame:
    """Add each group's coverage and SPA size; they are NaN where a difference cannot be fitted."""
    rows = []
    for group, horizon in enumerate(records.overlaps.tolist()):
        losses = scores.losses[slice(*scores.bounds[group : group + 2])]
        try:
            models = [
                fit_loss_model(_checked(losses[:, 0] - own, horizon), horizon, options["seed"])
                for own in losses.T[1:]
            ]
        except InputError:
            continue
        rows.append({"group": group} | study_sets(models, len(losses), horizon=horizon, **options))
    fields = ["group", "coverage", "coverage_mcse", "spa_size", "spa_size_mcse"]
    found = labelled(records, pd.DataFrame(rows, columns=fields, dtype=float))
    if not records.groups.shape[1]:
        return sets.join(found.reindex([0] * len(sets)).reset_index(drop=True))
    return sets.merge(found, how="left", on=list(records.groups))
