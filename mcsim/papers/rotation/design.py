"""The simulations of section 5.

Row i holds (x_t, z_t, y_(t+1)). Models are fitted on the last N rows without an
intercept, rotation is monitored on the last m, and every MSE covers the last P rows. All three m
share one sample and its evaluation rows.

Each experiment gives its MSE ratios under two readings. In `printed`, rotation uses its first
model in the first evaluation row, whatever the monitoring regression says; only that matches the
tables. In `corrected`, the rule applies in every row.

With one predictor, beta x is taken from y and from every forecast, which changes no error. The
outcome is then e, and the small model forecasts -beta x. Least squares is linear in y, so the
models with x simply fit e, once for all alpha_x.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["interaction", "nested", "non_nested"]

Array = NDArray[np.float64]

N, P, MONITORING = 100, 200, (50, 100, 200)
REPS = 5000
ALPHA_X = [0, 0.1, 0.25, 0.4, 0.5, 0.75, 1]
ALPHA_Z = [0, 0.1, 0.25, 0.5, 0.75, 1]
NORMAL = mc.dgp.Normal()


class Primitives(NamedTuple):
    """A predictor, its instrument and the error. The slope is left to the analysis, so that one
    sample serves every alpha_x."""

    x: Array
    z: Array
    e: Array


@dataclass(frozen=True)
class Nested(mc.DGP):
    """Equations (5.4)-(5.5), or (5.8) with dgp="II". `errors` gives Q1 and Q2."""

    alpha_z: float
    dgp: str = "I"
    errors: mc.DGP = NORMAL

    def simulate(self, shocks: mc.Shocks, nobs: int) -> Primitives:
        x = 2 * shocks.uniform("x", nobs) - 1
        q1, q2 = (self.errors.simulate(shocks.child(name), nobs) for name in ("q1", "q2"))
        delta = math.sqrt(2 / 3) * 0.6 * N**-self.alpha_z
        s = shocks.uniform("s", nobs) < 0.5 + np.copysign(delta, x)
        e = s * q1 + ~s * q2  # np.where takes three times as long on a random mask.
        if self.dgp == "II":
            e += 2 * (q1**2 + q2**2 - 2) * x
        return Primitives(x, q1 - q2, e)


class TwoPredictors(NamedTuple):
    x1: Array
    x2: Array
    z: Array
    e: Array


@dataclass(frozen=True)
class NonNested(mc.DGP):
    """Two independent copies of the nested process, with their instruments and errors averaged."""

    alpha_z1: float
    alpha_z2: float
    errors: mc.DGP = NORMAL

    def simulate(self, shocks: mc.Shocks, nobs: int) -> TwoPredictors:
        x1, z1, e1 = Nested(self.alpha_z1, errors=self.errors).simulate(shocks.child("1"), nobs)
        x2, z2, e2 = Nested(self.alpha_z2, errors=self.errors).simulate(shocks.child("2"), nobs)
        return TwoPredictors(x1, x2, (z1 + z2) / 2, (e1 + e2) / 2)


def beta(alpha_x: float) -> float:
    """The slope of a predictor of strength alpha_x."""
    return 3 * N**-alpha_x


def fit(y: Array, *regressors: Array, rows: int) -> Array:
    """The last `rows` forecasts of a model."""
    last = [column[-N - rows :] for column in regressors]
    x = last[0] if len(last) == 1 else np.stack(last, axis=1)
    return mc.forecast.ols(y[-N - rows :], x, window=mc.Rolling(N), intercept=False)[N:]


@mc.shared_by_cells
def big_and_augmented(sample: Primitives) -> tuple[Array, Array]:
    """Forecasts of e from x, and from x and z."""
    x, z, e = sample
    return fit(e, x, rows=max(MONITORING) + P), fit(e, x, z, rows=P)


@mc.shared_by_cells
def big_and_interaction(sample: Primitives, m: int) -> tuple[Array, Array]:
    """Forecasts of e from x, and from x, z and their product."""
    x, z, e = sample
    return fit(e, x, rows=m + P), fit(e, x, z, x * z, rows=m + P)


def mse(y: Array, forecast: Array) -> Array:
    """The MSE over the evaluation rows."""
    return mc.forecast.mse(y[-P:], forecast[-P:])


def rotation_mse(y: Array, forecasts: list[Array], z: Array, m: int) -> dict[str, Array]:
    """The MSE of dynamic rotation, by reading."""
    y, z, *forecasts = (series[-m - P :] for series in (y, z, *forecasts))
    rotated = mc.forecast.rotate(y, forecasts, z, window=mc.Rolling(m))
    corrected = mse(y, rotated)
    first_row = (y[m] - forecasts[0][m]) ** 2 - (y[m] - rotated[m]) ** 2
    return {"printed": corrected + first_row / P, "corrected": corrected}


def ratios(mses: dict[int, dict[str, Array]], names: list[str]) -> mc.Labelled:
    """For each m, the ratios of average MSEs with names like "dr/big"."""
    pairs = {name: name.split("/") for name in names}
    by_m = {
        m: mc.Labelled("ratio", {name: mc.Ratio(of[a], of[b]) for name, (a, b) in pairs.items()})
        for m, of in mses.items()
    }
    return mc.Labelled("m", by_m)


def analyse_nested(sample: Primitives, alpha_x: float) -> dict[str, Any]:
    """Tables 1-2, and A.1-A.2 and A.4-A.5 for the other m."""
    x, z, e = sample
    big, augmented = big_and_augmented(sample)
    small = -beta(alpha_x) * x[-len(big) :]
    y = e[-N - P :] - small[-N - P :]
    pretest = mc.forecast.pretest(y, x[-N - P :], window=mc.Rolling(N), intercept=False)
    rivals = {
        "small": mse(e, small),
        "big": mse(e, big),
        "equal": mse(e, mc.forecast.equal_weights(small[-P:], big[-P:])),
        "pretest": mse(y, pretest),
        "augmented": mse(e, augmented),
    }
    mses: dict[str, dict[int, dict[str, Array]]] = {"printed": {}, "corrected": {}}
    for m in MONITORING:
        pair = [small[-m - P :], big[-m - P :]]
        weighted = mc.forecast.inverse_mse(e[-m - P :], pair, window=mc.Rolling(m))
        rivals["inverse_mse"] = mse(e, weighted)
        for reading, rotation in rotation_mse(e, pair, z, m).items():
            mses[reading][m] = rivals | {"dr": rotation}
        if m == 100:
            # The paper's formula swaps the two weights.
            other_way = small[-P:] + big[-P:] - weighted[-P:]
            swapped = mc.Ratio(mses["printed"][m]["dr"], mse(e, other_way))
    names = ["big/small", *(f"dr/{rival}" for rival in rivals)]
    return {reading: ratios(mses[reading], names) for reading in mses} | {
        "swapped_weights": swapped
    }


def analyse_non_nested(sample: TwoPredictors, alpha_x1: float, alpha_x2: float) -> dict[str, Any]:
    """Table 3, and A.3 and A.6 for the other m."""
    x1, x2, z, e = sample
    y = beta(alpha_x1) * x1 + beta(alpha_x2) * x2 + e
    models = [fit(y, x, rows=max(MONITORING) + P) for x in (x1, x2)]
    alone = {"m1": mse(y, models[0]), "m2": mse(y, models[1])}
    rotation = {m: rotation_mse(y, models, z, m) for m in MONITORING}
    return {
        reading: ratios(
            {m: alone | {"dr": rotation[m][reading]} for m in MONITORING},
            ["m2/m1", "dr/m2", "dr/m1"],
        )
        for reading in ("printed", "corrected")
    } | {"average_of_ratios": alone["m2"] / alone["m1"]}


def analyse_interaction(sample: Primitives, alpha_x: float, m: int) -> dict[str, Any]:
    """Table 4, which rotates among three models, where the text names two."""
    x, z, e = sample
    big, interaction = big_and_interaction(sample, m)
    small, benchmark = -beta(alpha_x) * x[-m - P :], mse(e, interaction)
    three = rotation_mse(e, [small, big, interaction], z, m)["printed"]
    two = rotation_mse(e, [small, big], z, m)["corrected"]
    return {"printed": mc.Ratio(three, benchmark), "corrected": mc.Ratio(two, benchmark)}


nested = mc.Experiment(
    dgp=Nested,
    analyse=analyse_nested,
    grid={"alpha_z": ALPHA_Z, "alpha_x": ALPHA_X},
    nobs=N + max(MONITORING) + P,
    reps=REPS,
    seed=1,
)

non_nested = mc.Experiment(
    dgp=NonNested,
    analyse=analyse_non_nested,
    # Panel B is labelled (0, 1), but holds the numbers of (1, 0): both are run.
    grid=[
        {
            "alpha_z1": z1,
            "alpha_z2": z2,
            "alpha_x1": [0, 0.25, 0.5, 1],
            "alpha_x2": [0, 0.25, 0.5, 1],
        }
        for z1, z2 in [(0, 0), (0, 1), (1, 0), (0.5, 0.5), (1, 1)]
    ],
    nobs=N + max(MONITORING) + P,
    reps=REPS,
    seed=1,
)

interaction = mc.Experiment(
    dgp=Nested,
    analyse=analyse_interaction,
    grid={"dgp": ["I", "II"], "alpha_z": ALPHA_Z, "alpha_x": ALPHA_X, "m": 100},
    nobs=lambda m: N + m + P,
    reps=REPS,
    seed=1,
)
