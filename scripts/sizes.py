"""Measure each standard test's size at 5% under its own null, as in docs/methods/tests.md.

Usage: python scripts/sizes.py [--reps N] [--jobs J]
"""

import argparse

import pandas as pd

import mcsim as mc
from mcsim import dgp, stats

LENGTHS = [50, 200, 1000]
WINDOWS = {"expanding": mc.Expanding, "rolling": mc.Rolling, "fixed": mc.Fixed}


def independent(sample):
    """Two equally noisy forecasts of y, an efficient one, and an unrelated one."""
    signal, error, one, two = sample.swapaxes(0, 1)
    y, first, second = signal + error, signal + one, signal + two
    d = mc.forecast.loss_difference(y, first, second)
    known = mc.forecast.lag(d)
    return {
        "diebold_mariano": stats.diebold_mariano(d),
        "giacomini_white": stats.giacomini_white(d),
        "giacomini_white, constant and lag": stats.giacomini_white(d, known, intercept=True),
        "j_test": stats.j_test(y, signal + one, signal - one, one),
        "subsample_t": stats.subsample_t(d),
        "fluctuation": stats.fluctuation(d),
        "encompassing": stats.encompassing(y, signal, second),
        "mincer_zarnowitz": stats.mincer_zarnowitz(y, signal),
        "pesaran_timmermann": stats.pesaran_timmermann(y, one),
    }


def persistent(d):
    return {
        "defaults": stats.diebold_mariano(d),
        'lags="andrews"': stats.diebold_mariano(d, lags="andrews"),
        'lags="newey-west"': stats.diebold_mariano(d, lags="newey-west"),
        'kernel="quadratic-spectral"': stats.diebold_mariano(d, kernel="quadratic-spectral"),
        'kernel="fixed-b"': stats.diebold_mariano(d, kernel="fixed-b"),
        'kernel="cosine"': stats.diebold_mariano(d, kernel="cosine"),
    }


def nested(sample, forecasts):
    """As many rows in the first fit as there are forecasts, and two useless predictors."""
    tests = {}
    for scheme, kind in WINDOWS.items():
        window = kind(forecasts)
        small = mc.forecast.mean(sample.y, window=window)
        big = mc.forecast.ols(sample.y, sample.x, window=window)
        tests[f"clark_west, {scheme}"] = stats.clark_west(sample.y, small, big)
        for test in (stats.mse_f, stats.mse_t, stats.enc_new):
            tests[f"{test.__name__}, {scheme}"] = test(sample.y, small, big, window=window, extra=2)
    return dict(sorted(tests.items()))


def sizes(process, analyse, options, nobs=lambda forecasts: forecasts):
    experiment = mc.Experiment(
        dgp=process,
        analyse=analyse,
        grid={"forecasts": LENGTHS},
        nobs=nobs,
        reps=options.reps,
        seed=1,
    )
    result = experiment.run(jobs=options.jobs).sel(level=0.05)
    names = [name for name in result if f"{name}_mcse" in result]
    frame = pd.DataFrame([100 * result[name].values for name in names], index=names)
    return frame.set_axis([f"n = {n}" for n in LENGTHS], axis=1).rename_axis("test")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reps", type=int, default=20_000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    useless = dgp.Nested(beta=[0, 0], predictors=dgp.AR(0.5))
    panels = {
        "Independent Gaussian errors": sizes(dgp.VAR([0, 0, 0, 0]), independent, options),
        "Diebold-Mariano, AR(1) loss differences": sizes(dgp.AR(0.5), persistent, options),
        "Nested models": sizes(useless, nested, options, lambda forecasts: 2 * forecasts),
    }
    print(mc.report.Table(panels, digits=1).to_markdown())


if __name__ == "__main__":
    main()
