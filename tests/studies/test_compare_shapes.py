import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests

import mcsim as mc

COLUMNS = {"actual": "y", "forecasts": ["a", "b"]}


def validation(dates, step=1, series=("north", "south"), horizons=(1, 2, 3)):
    """Cross-validation output, with a cutoff at every `step` dates."""
    rng, rows = np.random.default_rng(1), []
    for name in series:
        y = rng.normal(size=len(dates))
        for cutoff in range(0, len(dates) - max(horizons), step):
            for h in horizons:
                errors = rng.normal(size=3) * [1, 0.7, 2]
                rows.append(
                    (
                        name,
                        dates[cutoff + h],
                        dates[cutoff],
                        h,
                        y[cutoff + h],
                        *(y[cutoff + h] + errors),
                    )
                )
    return pd.DataFrame(rows, columns=["id", "ds", "cutoff", "h", "y", "a", "b", "c"])


MONTHLY = validation(pd.date_range("2010-01-31", periods=63, freq="ME"))
ONE_STEP = MONTHLY.query("h == 1").drop(columns=["cutoff", "h"])


def compare(data, **options):
    return mc.studies.compare(data, **COLUMNS | options)


def difference(rows, second="b"):
    return ((rows["y"] - rows["a"]) ** 2 - (rows["y"] - rows[second]) ** 2).to_numpy()


def dm_pvalue(d, horizon):
    n, e = len(d), d - d.mean()
    variance = (e @ e + 2 * sum(e[j:] @ e[:-j] for j in range(1, horizon))) / n**2
    t = d.mean() / np.sqrt(variance) * np.sqrt((n - horizon) * (n - horizon + 1)) / n
    return 2 * stats.t.sf(abs(t), n - 1)


def by_hand(data, horizon=lambda h: h):
    groups = data.groupby(["id", "h"])
    return [dm_pvalue(difference(rows), horizon(h)) for (_, h), rows in groups]


def dm(comparison):
    return comparison.tests.query("test == 'dm'")


@pytest.mark.parametrize("options", [{"horizon": "h"}, {"origin": "cutoff"}])
@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2010-01-31", periods=63, freq="ME"),
        pd.period_range("1990Q1", periods=63, freq="Q"),
        pd.bdate_range("2024-01-01", periods=64).delete(20),
        pd.date_range("2024-01-06", periods=63, freq="7D"),
        pd.date_range("2024-10-26", periods=63, freq="h", tz="Europe/Berlin"),
        np.arange(63),
    ],
    ids=["months", "quarters", "trading days", "weeks", "hours", "counts"],
)
def test_each_group_and_horizon_has_its_own_variance(dates, options):
    data = validation(dates)
    found = dm(compare(data, by="id", **options))
    assert found[["id", "horizon"]].to_numpy().tolist() == [
        [s, h] for s in ("north", "south") for h in (1, 2, 3)
    ]
    np.testing.assert_allclose(found["pvalue"], by_hand(data))
    np.testing.assert_allclose(
        found["adjusted_pvalue"], multipletests(by_hand(data), method="holm")[1]
    )


@pytest.mark.parametrize("options", [{"horizon": "h"}, {"origin": "cutoff"}])
@pytest.mark.parametrize("step", [2, 3])
def test_origins_that_lie_apart_overlap_less(step, options):
    data = validation(pd.date_range("2020", periods=200), step)
    comparison = compare(data, by="id", **options)
    np.testing.assert_allclose(dm(comparison)["pvalue"], by_hand(data, lambda h: -(-h // step)))
    joint = comparison.tests.query("test == 'average_spa'")
    assert joint["nobs"].min() >= len(data) // 6 - 1


def test_each_series_has_its_own_frequency():
    quarterly = validation(pd.date_range("2000", periods=63, freq="QE"), series=["quarterly"])
    data = pd.concat([MONTHLY.query("id == 'north'"), quarterly], ignore_index=True)
    found = dm(compare(data, by="id", origin="cutoff"))
    assert found["horizon"].tolist() == [1, 2, 3] * 2
    np.testing.assert_allclose(found["pvalue"], by_hand(data))


def test_a_nowcast_is_the_first_step():
    comparison = compare(MONTHLY.assign(h=MONTHLY["h"] - 1), by="id", horizon="h")
    np.testing.assert_allclose(dm(comparison)["pvalue"], by_hand(MONTHLY))
    assert "Horizon 0 counts as one step" in comparison.description


@given(seed=st.integers(0, 2**32))
def test_the_order_of_the_rows_does_not_matter(seed):
    shuffled = ONE_STEP.sample(frac=1, random_state=seed % 2**32)
    found = dm(compare(shuffled, by="id")).sort_values("id")
    np.testing.assert_allclose(found["pvalue"], by_hand(ONE_STEP.assign(h=1)))


def test_a_group_gets_the_tests_and_accuracy_that_it_would_get_alone():
    data = ONE_STEP.assign(c=ONE_STEP["c"].mask(np.arange(len(ONE_STEP)) < 5))
    options = {"horizon": 2, "nested": True, "instruments": ["c"]}
    together = compare(data.set_index(["id", "ds"]), by="id", **options)
    for name, rows in data.groupby("id"):
        alone = compare(rows, **options)
        own = together.tests[together.tests["id"] == name]
        np.testing.assert_allclose(own[["pvalue", "nobs"]], alone.tests[["pvalue", "nobs"]])
        np.testing.assert_allclose(together.accuracy.loc[name].iloc[:, :5], alone.accuracy)
        np.testing.assert_allclose(together.differences.loc[name, "b"], difference(rows))


def test_the_joint_tests_are_quaedvliegs_on_the_shared_dates():
    data = MONTHLY.query("id == 'north'")
    d = data.assign(d=difference(data)).pivot(index="ds", columns="h", values="d").dropna()
    joint = compare(data, horizon="h", seed=7).tests.set_index("test")
    options = {"rng": 7, "scheme": "stationary", "block_length": 6}
    average, uniform = (
        mc.stats.average_spa(d, **options),
        mc.stats.uniform_spa(d.to_numpy()[..., None], **options),
    )
    assert joint.loc["average_spa", ["statistic", "pvalue"]].tolist() == pytest.approx(
        [average.statistic, average.pvalue]
    )
    assert joint.loc["uniform_spa", "pvalue"] == uniform.details["strict"][0]
    assert pd.isna(joint.loc["uniform_spa", "horizon"])


def test_a_panel_is_tested_on_the_mean_at_each_date():
    data = ONE_STEP.iloc[7:]
    means = data.assign(d=difference(data)).groupby("ds")["d"].mean().to_numpy()
    found = dm(compare(data, panel="id", horizon=2))
    assert found[["pvalue", "nobs"]].to_numpy().tolist() == [
        [pytest.approx(dm_pvalue(means, 2)), 60]
    ]


def test_a_panel_pools_clark_wests_adjustment_too():
    adjusted = difference(ONE_STEP) + (ONE_STEP["a"] - ONE_STEP["b"]) ** 2
    means = adjusted.groupby(ONE_STEP["ds"]).mean()
    found = compare(ONE_STEP, panel="id", nested=True).tests.set_index("test")
    assert found.loc["cw", "statistic"] == pytest.approx(60**0.5 * means.mean() / means.std(ddof=0))


def test_the_level_decides_the_set_and_the_adjusted_conclusions():
    options = {"forecasts": ["a", "b", "c"], "by": "id"}
    first = compare(ONE_STEP, **options)
    smallest = first.tests.nsmallest(1, "pvalue").iloc[0]
    between = compare(ONE_STEP, level=2 * smallest["pvalue"], **options)
    assert between.tests["conclusion"][smallest.name].endswith("but not after adjustment")
    assert not first.tests["conclusion"][smallest.name].endswith("adjustment")
    assert between.confidence_set["included"].all()
    assert not first.confidence_set["included"].all()


@pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")
def test_a_longer_horizon_needs_more_observations():
    assert dm(compare(ONE_STEP[:11], horizon=4))["nobs"].item() == 11
    with pytest.raises(mc.InputError, match="11 usable observations are needed"):
        compare(ONE_STEP[:10], horizon=4)


def test_a_panel_keeps_its_size_when_units_share_shocks():
    rng, shape = np.random.default_rng(1), (1000, 8, 40)
    index = pd.MultiIndex.from_product(map(range, shape), names=["rep", "unit", "t"])
    errors = {
        name: (2 * rng.normal(size=(1000, 1, 40)) + rng.normal(size=shape)).ravel() for name in "ab"
    }
    found = dm(compare(pd.DataFrame(errors, index).assign(y=0.0), by="rep", panel="unit"))
    assert (found["pvalue"] <= 0.05).mean() == pytest.approx(0.05, abs=0.021)


def test_the_confidence_set_is_that_of_each_groups_losses():
    comparison = compare(ONE_STEP, forecasts=["a", "b", "c"], by="id", level=0.2, seed=3)
    options = {"rng": 3, "scheme": "robust"}
    for name, rows in ONE_STEP.groupby("id"):
        losses = rows[["a", "b", "c"]].rsub(rows["y"], axis=0) ** 2
        own, best = (
            comparison.confidence_set.query(f"id == {name!r}"),
            mc.stats.model_confidence_set(losses, level=0.2, **options),
        )
        assert own["pvalue"].tolist() == best.pvalues.tolist()
        assert own["included"].tolist() == (2 * best.pvalues > 0.2).tolist()
        assert own["included"].tolist()[1:] == [True, False]
        against = losses["a"], losses[["b", "c"]]
        assert (
            own["stepm_pvalue"].tolist()[1:] == mc.stats.stepm(*against, **options).pvalues.tolist()
        )
        assert set(own["spa_pvalue"]) == {mc.stats.spa(*against, **options).pvalue}
    assert compare(ONE_STEP, by="id").confidence_set is None
    assert len(compare(ONE_STEP, by="id", confidence_set=True).confidence_set) == 4
    assert (
        compare(ONE_STEP, forecasts=["a", "b", "c"], by="id", confidence_set=False).confidence_set
        is None
    )


@pytest.mark.parametrize("horizon", [1, 40])
def test_the_set_respects_the_horizon(horizon):
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(512, 3)), columns=["a", "b", "c"])
    found = compare(data.assign(y=0.0), forecasts=list(data), horizon=horizon).confidence_set
    expected = mc.stats.model_confidence_set(data**2, rng=1, scheme="robust", horizon=horizon)
    assert found["pvalue"].tolist() == expected.pvalues.tolist()


def test_short_and_identical_groups_are_skipped_and_the_rest_go_on():
    same = ONE_STEP[:30].assign(id="same", b=ONE_STEP["a"])
    data = pd.concat([ONE_STEP[:4].assign(id="tiny"), same, ONE_STEP])
    with pytest.warns(mc.ReliabilityWarning, match="id tiny.*too short.*id same.*identical"):
        comparison = compare(data, by="id")
    assert comparison.skipped["id"].tolist() == ["tiny", "same"]
    np.testing.assert_allclose(dm(comparison)["pvalue"], by_hand(ONE_STEP.assign(h=1)))
    with pytest.raises(mc.InputError, match="no group can be tested"):
        compare(data[:4].assign(id=[1, 1, 2, 2]), by="id")


def test_a_row_for_each_model():
    long = MONTHLY.melt(["id", "ds", "cutoff", "h", "y"], var_name="model")
    options = {"by": "id", "horizon": "h", "models": "model", "values": "value"}
    np.testing.assert_allclose(dm(compare(long, **options))["pvalue"], by_hand(MONTHLY))
    assert set(compare(long, forecasts=None, **options).tests["second"]) == {"b", "c"}
    as_a_model = MONTHLY.melt(["id", "ds", "cutoff", "h"], var_name="model")
    np.testing.assert_allclose(dm(compare(as_a_model, **options))["pvalue"], by_hand(MONTHLY))
    with pytest.raises(mc.InputError, match=r"y is .* for the same date in row 0"):
        compare(long.assign(y=long["y"] + (long["model"] == "b")), **options)


def test_quantiles_with_outcomes_in_a_second_table():
    outcomes = MONTHLY.drop_duplicates(["id", "ds"])[["id", "ds", "y"]]
    outcomes = outcomes.assign(ds=outcomes["ds"].dt.strftime("%Y-%m-01")).rename(
        columns={"ds": "date"}
    )
    levels = {0.1: -1.0, 0.8: 0.5}
    long = ONE_STEP.drop(columns="y").melt(["id", "ds"], var_name="model")
    long = pd.concat(
        [long.assign(q=q, value=long["value"] + z) for q, z in (levels | {np.nan: 9}).items()]
    )
    comparison = compare(
        long,
        models="model",
        values="value",
        by="id",
        loss="pinball",
        quantile="q",
        outcomes=outcomes,
    )

    def loss(rows, name):
        errors = {q: rows["y"] - rows[name] - z for q, z in levels.items()}
        return np.mean([np.maximum(q * e, (q - 1) * e) for q, e in errors.items()], axis=0)

    expected = [
        dm_pvalue(loss(rows, "a") - loss(rows, "b"), 1) for _, rows in ONE_STEP.groupby("id")
    ]
    np.testing.assert_allclose(dm(comparison)["pvalue"], expected)
    assert "probability in 'q': 240 rows" in comparison.notes[0]


@pytest.mark.parametrize(
    "dates", [pd.period_range("2000Q1", periods=63, freq="Q"), pd.bdate_range("2024", periods=63)]
)
def test_a_column_for_each_horizon(dates):
    data = validation(dates, series=["one"])
    by_origin = data.pivot(index="cutoff", columns="h", values=["a", "b", "y"]).reindex(dates)
    by_origin.columns = [f"{name}_h{h}" for name, h in by_origin.columns]
    by_origin = by_origin.rename_axis("survey").reset_index()
    outcomes = data.groupby("ds")["y"].first().reindex(dates).to_numpy()
    by_target = data.pivot(index="ds", columns="h", values=["a", "b"])
    by_target.columns = [f"{name}{h}" for name, h in by_target.columns]
    for table, options in (
        (by_origin, {"origin": "survey"}),
        (by_origin.filter(regex="^[abs]").assign(y=outcomes), {"origin": "survey"}),
        (by_target.assign(y=outcomes[1:]), {"dates": "ds"}),
    ):
        np.testing.assert_allclose(dm(compare(table, **options))["pvalue"], by_hand(data))


def test_models_that_enter_and_leave():
    data = ONE_STEP.query("id == 'north'").reset_index(drop=True)
    data.loc[:9, "b"] = data.loc[55:, "c"] = np.nan
    common = compare(data, forecasts=["a", "b", "c"])
    assert dm(common)["nobs"].tolist() == [45, 45]
    assert "b lacks 10, from 2010-02 to 2010-11; c lacks 5" in common.notes[0]
    assert "pairwise=True" in repr(common)
    pairs = compare(data, forecasts=["a", "b", "c"], pairwise=True)
    expected = [dm_pvalue(difference(data[10:]), 1), dm_pvalue(difference(data[:55], "c"), 1)]
    np.testing.assert_allclose(dm(pairs)["pvalue"], expected)
    assert pairs.accuracy["nobs"].tolist() == [60, 50, 55]
    assert pairs.accuracy.loc["b", "relative"] == pytest.approx(
        compare(data).accuracy.loc["b", "relative"]
    )
    assert pairs.confidence_set.equals(common.confidence_set)


def test_gaps_inside_are_dropped_only_on_request():
    data = ONE_STEP.assign(b=ONE_STEP["b"].mask(np.arange(120) == 70))
    with pytest.raises(
        mc.InputError, match=r"b has a missing value at 2010-12 \(id south.*drop_missing=True"
    ):
        compare(data, by="id")
    comparison = compare(data, by="id", drop_missing=True)
    np.testing.assert_allclose(dm(comparison)["pvalue"], by_hand(data.dropna().assign(h=1)))
    assert "Dropped 1 of 120" in comparison.notes[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (ONE_STEP, {}, r"unique with 'id', so add by=\['id'\]$"),
        (ONE_STEP.set_index("ds"), {}, r"add by=\['id'\]$"),
        (MONTHLY.drop(columns="h"), {}, r"add by=\['id'\], origin='cutoff'$"),
        (MONTHLY, {"by": "id"}, "add horizon='h'$"),
        (
            ONE_STEP.melt(["id", "ds", "y"]),
            {},
            r"add models='variable', values='value', by=\['id'\]$",
        ),
        (ONE_STEP, {"by": "id", "models": "id"}, "go together"),
        (ONE_STEP, {"by": "id", "panel": "id"}, "named twice"),
        (ONE_STEP, {"horizon": "a"}, "not a whole number of steps"),
        (ONE_STEP.drop(columns="ds"), {"panel": "id"}, "no column of dates"),
        (ONE_STEP, {"by": "id", "quantile": "c"}, "needs loss='pinball'"),
        (ONE_STEP.drop(columns="y"), {"outcomes": ONE_STEP[["ds", "y"]]}, "values of 'y' differ"),
        (ONE_STEP[:60][::-1], {}, "old to new"),
    ],
)
def test_a_shape_that_was_not_declared_is_named(data, options, message):
    with pytest.raises(mc.InputError, match=message):
        compare(data, **options)


def test_horizons_that_were_not_declared_are_warned_of():
    data = validation(pd.date_range("2020", periods=99), step=3).drop(columns="h")
    with pytest.warns(mc.ReliabilityWarning, match="add origin='cutoff'"):
        compare(data, by="id")
    with pytest.warns(mc.ReliabilityWarning, match="add horizon='h'"):
        compare(MONTHLY.drop(columns="cutoff"), by=["id", "h"])
    with pytest.warns(mc.ReliabilityWarning, match=r"use by=\['id'\] in place of dates=False"):
        compare(ONE_STEP, dates=False)


def test_a_group_that_skips_dates_is_named():
    with pytest.warns(mc.ReliabilityWarning, match="skipped between 2010-11 and 2011-01.*id south"):
        compare(ONE_STEP.drop(ONE_STEP.index[70]), by="id")


def test_calibration_goes_by_group():
    options = COLUMNS | {"reps": 200, "horizon": 2, "loss": "absolute"}
    together = mc.studies.calibrate(ONE_STEP, by="id", **options)
    alone = mc.studies.calibrate(ONE_STEP.query("id == 'south'"), **options)
    for name in ("size", "power", "calibrated_pvalue"):
        assert together.tests.query("id == 'south'")[name].tolist() == alone.tests[name].tolist()
    assert together.recommendations["south", 2, "b"].endswith(alone.recommendations["b"])
