"""A calibration in words."""

import numpy as np
import pandas as pd

from mcsim.studies._calibration.study import POWER
from mcsim.studies._comparison.pairs import TEST_NAMES

ASSUMPTIONS = (
    "The fit assumes that the loss differences are stationary (no break, no trend), that a short "
    "linear model captures their persistence, and that the sample already shows their tails. "
    "Sizes and powers are those of the fit, and their standard errors leave out its own "
    "uncertainty. The Giacomini-White test is simulated under its own null, that nothing known in "
    "advance predicts the difference; it answers another question and is never recommended."
)
FIXED_INSTRUMENTS = " The instruments are held at their observed values."
NESTED = (
    " The Clark-West test is not calibrated, as its null cannot be imposed on loss differences. "
    "With nested models, the others test the forecasts as they were made, estimation error "
    "included; that needs rolling or fixed windows."
)
SETS = (
    " For the confidence set and the SPA test, all forecasts are made equally accurate, and the "
    "fits' innovations are resampled together."
)


def recommendation(tests: pd.DataFrame, level: float, first_loss: float) -> str:
    first, second = tests.iloc[0][["first", "second"]]
    if not tests["recommended"].any():
        return f"{second} against {first}: no test of equal accuracy is defined on these data."
    best = tests[tests["recommended"]].iloc[0]
    verdict = "no significant difference in accuracy"
    if best["calibrated_pvalue"] <= level:
        better, worse = (second, first) if best["statistic"] > 0 else (first, second)
        verdict = f"{better} is more accurate than {worse}"
    detectable = best["detectable_gain"]
    share = (
        f" ({detectable / first_loss:.1%} of the mean loss of {first})" if first_loss > 0 else ""
    )
    reach = f"The smallest gain that it would detect with {POWER:.0%} power is {detectable:.3g}"
    reach = "It has too little power to detect a gain" if np.isnan(detectable) else reach + share
    return (
        f'{second} against {first}: use the test "{TEST_NAMES[best["test"]]}", whose real size at '
        f"{100 * level:g}% is {best['size']:.1%}. Its calibrated p-value is "
        f"{best['calibrated_pvalue']:.2g}: {verdict}. {reach}."
    )
