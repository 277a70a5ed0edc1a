"""The autoregressions of Tables 1-2: single forecasts, h steps after a window of w."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["msfe"]

REPS, MAX_LAGS, HORIZONS = 10_000, 12, [3, 6, 12, 24]
# r, g and A of each DGP.
DGPS: dict[int, Any] = {
    1: (0.8, [0.5, 0.5], [[0.5, 0], [0, 0.8]]),
    2: (0.1, [0.5, 0, 0], [[0.2, 0.6, 0], [0, 0.2, 0.6], [0, 0, 0.75]]),
}


def process(dgp: int, r2_y: float) -> mc.DGP:
    """y' = a (r y + g'f) + N(0, 1), and f' = A f + v with var v = I - AA'."""
    r, g, transition = map(np.array, DGPS[dgp])
    a = math.sqrt(r2_y / (r**2 + g @ g * (1 - r2_y)))
    coefficients, covariance = np.zeros((1 + len(g), 1 + len(g))), np.eye(1 + len(g))
    coefficients[0], coefficients[1:, 1:] = a * np.r_[r, g], transition
    covariance[1:, 1:] -= transition @ transition.T
    return mc.dgp.VAR(coefficients, covariance=covariance)


def analyse(z: NDArray[np.float64], w: int, h: int) -> dict[str, Any]:
    """Iterated forecasts regress w - 1 rows, and direct ones w - h; lags may precede the window."""
    y, errors = z[: MAX_LAGS + w + h, 0], {}
    for method, rows in (("iterated", w - 1), ("direct", w - h)):
        for criterion in ("aic", "bic"):
            forecast = mc.forecast.autoregression(
                y,
                lags=criterion,
                max_lags=MAX_LAGS,
                window=mc.Rolling(rows, first=len(y) - 1),
                horizon=h,
                iterated=method == "iterated",
            )
            errors[f"{method}_{criterion}"] = (y[-1] - forecast[-1]) ** 2
    return {"msfe": mc.Labelled("rule", errors)}


msfe = mc.Experiment(
    dgp=process,
    analyse=analyse,
    grid={"dgp": list(DGPS), "r2_y": [0.2, 0.8], "w": [60, 120, 240], "h": HORIZONS},
    nobs=lambda w: MAX_LAGS + w + HORIZONS[-1],
    reps=REPS,
    seed=1,
)
