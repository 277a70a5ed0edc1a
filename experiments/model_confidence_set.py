"""The model confidence set and the SPA test of the arch package, in an experiment.

Five forecasts are equally good, except that the last has less noise when `edge` is above zero.
It needs the extra "applications".
"""

from arch.bootstrap import MCS, SPA

import mcsim as mc

MODELS = 5


@mc.per_replication
def analyse(errors, edge, rng):
    """Written for one sample, (time, MODELS), because arch takes one at a time."""
    losses = errors**2
    losses[:, -1] *= 1 - edge
    options = {"reps": 200, "block_size": 5, "seed": rng}
    confidence_set = MCS(losses, size=0.1, method="max", **options)
    confidence_set.compute()
    superior = SPA(losses[:, 0], losses[:, 1:], **options)
    superior.compute()
    return {
        "best_in_set": MODELS - 1 in confidence_set.included,
        "set_size": len(confidence_set.included),
        "spa": mc.TestResult(pvalue=superior.pvalues["consistent"]),
    }


experiment = mc.Experiment(
    dgp=mc.dgp.VAR([0.3] * MODELS),
    analyse=analyse,
    grid={"edge": [0, 0.2, 0.4]},
    nobs=200,
    levels=[0.05],
    block=16,
    reps=200,
    seed=1,
)

if __name__ == "__main__":
    result = experiment.run(jobs=2).sel(level=0.05)
    print(mc.report.table(result, rows="edge", columns="outcome"))
