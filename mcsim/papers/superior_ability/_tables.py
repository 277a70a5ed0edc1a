"""Table 2, and what it shows."""

from collections.abc import Iterator

from mcsim.papers import Claim, Context, Finding, Item, Table, cells_of, span
from mcsim.papers.superior_ability import design


def table2(context: Context) -> Iterator[Item]:
    """Table 2."""
    result = context.run("table2", design.table2)
    yield Table(
        "table2",
        "Rejection rates with 100 rivals and 200 observations; lambda1 = 0 is the null",
        cells_of(result, "rejects").rename(columns={"level": "alpha"}),
        rows=["lambda0", "lambda1"],
        columns=["test"],
        panels=["alpha"],
        published_reps=design.REPS,
        result=result,
    )
    rates = result["rejects"].sel(level=0.05)
    white, hansen = rates.sel(test="rc_u"), rates.sel(test="spa_c")
    gain = (hansen - white).sel(lambda1=[-2, -3, -4])
    yield Claim(
        "The SPA test is more powerful than the reality check.",
        bool((gain > 0).all()),
        f"At 5% and lambda1 from -2 to -4, its rejection rate is higher by {span(gain)}.",
    )
    few, many = ({"lambda0": value, "lambda1": -3} for value in (0, 10))
    yield Claim(
        "Poor rivals erode the power of the reality check, and not that of the SPA test.",
        bool(white.sel(many) < white.sel(few) and hansen.sel(many) >= hansen.sel(few)),
        f"At 5% and lambda1 = -3, as lambda0 goes from 0 to 10, the reality check's power goes "
        f"from {float(white.sel(few)):.3f} to {float(white.sel(many)):.3f}, and the SPA test's "
        f"from {float(hansen.sel(few)):.3f} to {float(hansen.sel(many)):.3f}.",
    )
    null = result.sel(level=0.05, lambda0=0, lambda1=0)
    size, error = null["rejects"], null["rejects_mcse"]
    yield Finding(
        "Under the paper's settings, with independent losses and 100 rivals as good as the "
        "benchmark, the 5% SPA test rejects "
        f"{float(size.sel(test='spa_c')):.1%} of the time",
        f"At 5% it rejects {float(size.sel(test='spa_c')):.3f} (standard error "
        f"{float(error.sel(test='spa_c')):.3f}), and the reality check "
        f"{float(size.sel(test='rc_u')):.3f}. The estimated standard deviations stay fixed over "
        "the draws, so the bootstrap leaves their noise out. The paper resamples single "
        "observations, so these are not the sizes of the defaults of `mc.stats.spa`.",
    )
    yield Finding(
        "The number of bootstrap draws is our choice",
        f"We did not find the paper's, and take {design.DRAWS}. A draw that ties with the "
        "statistic counts as extreme, so a statistic of 0 never rejects.",
        kind="ours",
    )
