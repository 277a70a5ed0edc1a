"""Draw every built-in DGP, and write docs/dgp-gallery.md."""

from pathlib import Path

from PIL import Image

import mcsim as mc

DOCS = Path(__file__).parents[2] / "docs"
GARCH = "GARCH(0.05, 0.10, 0.85)"
EXAMPLES = {
    "Innovations": [
        "Normal()",
        "Uniform()",
        "StudentT(5)",
        "Lognormal(0.5)",
        "Resampled(AR(0.7).sample(300), block_length=10)",
        "MultivariateT(5, [[1, 0.5], [0.5, 1]])",
    ],
    "Dynamics in the mean": [
        "AR([1.2, -0.5])",
        "ARMA(ar=0.8, ma=-0.4)",
        "ARFIMA(0.4)",
        "Threshold(low=-0.5, high=0.9)",
        "VAR([0.5, 0.9], covariance=Break([[1, 0], [0, 1]], [[9, 2], [2, 1]]))",
        "VECM(alpha=[-0.2, 0.1], beta=[1, -1])",
        "Panel(AR(0.8), units=2, common=0.7)",
    ],
    "Volatility": [
        GARCH,
        "GJR(0.05, 0.03, 0.15, 0.85)",
        "StochasticVolatility(0.95, 0.3, leverage=-0.6)",
        f"DCC({GARCH}, [[1, 0.5], [0.5, 1]], a=0.05, b=0.9)",
        f"Volatility({GARCH}, intraday=13)",
    ],
    "Coefficients": [
        "Break(0, 1, at=0.6)",
        "RandomWalk(0.5, 0.03, lower=0, upper=1)",
        "MarkovSwitching([0, 1], [[0.98, 0.02], [0.05, 0.95]])",
        "WithPaths(AR(RandomWalk(0.5, 0.03, lower=0, upper=0.95)))",
    ],
    "Regressions": [
        "Nested(0.1, predictors=AR(0.95), correlation=-0.9)",
        "NonNested([0.5, 0.2], predictors=AR(0.5))",
        "Factor([0.5, 0.2], series=20)",
    ],
    "Fitted to data": [f"AR.fit(AR(0.6, errors={GARCH}).sample(500, seed=1), lags=1)"],
}
OPENING = """\
# Gallery of DGPs

<!-- Written by `python -m scripts.manual.dgps`. -->

Each figure is `mc.report.plot_dgp(dgp)` for the DGP above it, whose names are those of `mc.dgp`.
[The page on DGPs](dgps.md) defines them, and [a study of real data](gallery.md#welch_goyal) goes
from a fit to a power curve.
"""


def build(code):
    return eval(code, {name: getattr(mc.dgp, name) for name in mc.dgp.__all__})


if __name__ == "__main__":
    (DOCS / "gallery" / "dgps").mkdir(exist_ok=True)
    parts = [OPENING]
    for heading, examples in EXAMPLES.items():
        parts.append(f"## {heading}\n")
        for code in examples:
            name = code.partition("(")[0]
            path = f"gallery/dgps/{name.lower().replace('.', '_')}.png"
            mc.report.plot_dgp(build(code)).savefig(DOCS / path, dpi=80)
            Image.open(DOCS / path).convert("RGB").quantize(64).save(
                DOCS / path
            )  # A third the size.
            parts.append(f"`{code}`\n\n![Samples of {name}]({path})\n")
    (DOCS / "dgp-gallery.md").write_text("\n".join(parts), encoding="utf-8")
