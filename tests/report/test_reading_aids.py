"""What keeps a reader from misreading a table or a plot."""

import pandas as pd
import pytest

import mcsim as mc


@pytest.fixture(scope="module")
def result():
    def analyse(noise, gain):
        d = noise + gain
        return {"dm": mc.stats.diebold_mariano(d), "tiny": 1e-4 * (1 + d.var(axis=0) / 100)}

    grid = {"gain": [0, 0.3], "nobs": [30, 60]}
    return mc.Experiment(mc.dgp.Normal(), analyse, grid=grid, reps=1000, seed=1).run(keep=True)


def test_rows_are_grouped_in_the_order_given(result):
    lines = mc.report.table(result.sel(level=0.05), "dm", rows=["nobs", "gain"]).to_markdown()
    assert [row[2:4] for row in lines.splitlines() if row[2:4].isdigit()] == [
        "30",
        "30",
        "60",
        "60",
    ]


def test_a_small_outcome_gets_more_decimals(result):
    text = str(mc.report.table(result.sel(level=0.05)))
    assert "0.000101" in text
    assert f"{result['dm'].sel(level=0.05)[0, 0].item():.3f} (" in text


def test_size_adjustment_is_stated(result):
    adjusted = mc.studies.size_adjusted_power(result, null={"gain": 0})
    assert "Size-adjusted power, with the null at gain = 0" in str(mc.report.table(adjusted))
    assert mc.report.power_curves(adjusted, x="gain").axes[0].get_ylabel() == "Size-adjusted power"


def test_percentages_are_not_audited_as_rates(result):
    printed = pd.DataFrame({"gain": [0], "nobs": [30], "value": ["5.2"]})
    with pytest.raises(mc.InputError, match="percentages"):
        mc.report.audit(result.sel(level=0.05), printed, "dm", published_reps=1000)
