"""The rejection rates behind the figures of section 4.1."""

from collections.abc import Iterator

from mcsim.papers import Context, Finding, Item, Table, cells_of, span
from mcsim.papers.e_values import design


def rates(context: Context) -> Iterator[Item]:
    result = context.run("rates", design.rates)
    yield Table(
        "rates",
        "Rejection rates at 5%; the null holds up to mu = 0.5",
        cells_of(result, "rejects"),
        rows=["nobs", "test"],
        columns=["mu"],
        published_reps=design.REPS,
        result=result,
        note="A stopped test rejects if its e-value ever reaches 20; a final one looks only once.",
    )
    size = result["rejects"].sel(mu=0.5, test=[f"{name}_stopped" for name in design.BETS])
    power = result["rejects"].sel(mu=0.7, nobs=600).to_series()
    yield Finding(
        "Under the paper's settings, the 5% tests that look at every date reject at most "
        f"{float(size.max()):.1%} of the time at the edge of the null",
        f"Their sizes run from {span(size)}. The price is power: at mu = 0.7 with 600 "
        f"observations, the mean of five bets has {power['e5_stopped']:.2f}, and the t test, "
        f"which may look only once, {power['t']:.2f}.",
    )
