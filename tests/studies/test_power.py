import dataclasses

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import mcsim as mc
from mcsim.studies import paired_difference, size_adjusted_power, warp_speed


def shifted(e, shift, scale):
    """Tests on one normal draw, whose size-adjusted power is known."""
    z = scale * (e[0] + shift)
    upper = stats.norm.sf(z)
    return {
        "upper": mc.TestResult(z, upper, tail="upper"),
        "lower": mc.TestResult(-z, critical_values={0.05: -1.645, 0.1: -1.282}, tail="lower"),
        "both": mc.TestResult(z, 2 * stats.norm.sf(abs(z)), tail="two-sided"),
        "pvalue": mc.TestResult(pvalue=upper),
        "coarse": mc.TestResult(pvalue=np.ceil(4 * upper) / 4),
        "noisy": mc.TestResult(z + e[1] / 2, stats.norm.sf(z + e[1] / 2), tail="upper"),
        "star": scale * (0.6 * e[0] + 0.8 * e[2]),
        "z": z,
        "ratio": mc.Ratio(z, 3 + e[1]),
        "median": mc.Quantiles(z),
    }


EXPERIMENT = mc.Experiment(
    dgp=mc.dgp.Normal(),
    analyse=shifted,
    grid={"shift": [0, 0.3, 1.5], "scale": [1, 2]},
    nobs=3,
    levels=(0.05, 0.1),
    reps=20_000,
    block=4000,
    seed=1,
)
NULL = {"shift": 0}


@pytest.fixture(scope="module")
def result():
    return EXPERIMENT.run(keep=True)


def test_power_agrees_with_its_closed_form(result):
    power = size_adjusted_power(result, NULL)
    shift, level = result["shift"], result["level"]
    one = xr.apply_ufunc(stats.norm.sf, xr.apply_ufunc(stats.norm.isf, level) - shift)
    half = xr.apply_ufunc(stats.norm.isf, level / 2)
    two = sum(xr.apply_ufunc(stats.norm.sf, half + sign * shift) for sign in (-1, 1))
    for name, exact in {"upper": one, "lower": one, "pvalue": one, "both": two}.items():
        assert power[name].dims == result[name].dims
        assert (abs(power[name] - exact) <= 3.5 * power[f"{name}_mcse"] + 1e-12).all()
        assert (power[f"{name}_n"] == 20_000).all()
    assert "noisy" in str(mc.report.table(power))


def test_ties_are_split_so_that_the_size_is_exact(result):
    power = size_adjusted_power(result, NULL, tests="coarse").sel(scale=1, level=0.05)
    assert power["coarse"].sel(shift=0) == pytest.approx(0.05)
    exact = stats.norm.sf(stats.norm.isf(0.25) - 1.5) * 0.05 / 0.25
    assert power["coarse"].sel(shift=1.5) == pytest.approx(exact, abs=0.006)


def test_several_null_cells_give_the_largest_critical_value(result):
    both = size_adjusted_power(result, {"shift": 0, "scale": [1, 2]}, tests="upper")
    xr.testing.assert_equal(both, size_adjusted_power(result, NULL | {"scale": 2}, tests="upper"))


def test_a_selected_level_gives_the_same_numbers(result):
    for study in (
        lambda r: size_adjusted_power(r, NULL),
        lambda r: paired_difference(r, "lower", "noisy"),
        lambda r: warp_speed(r, "upper", "star"),
    ):
        xr.testing.assert_allclose(study(result.sel(level=0.1)), study(result).sel(level=0.1))


@pytest.mark.parametrize("common_shocks", [True, False])
def test_standard_errors_match_the_spread_of_repeated_runs(common_shocks):
    runs, reps = 300, 1000
    long = dataclasses.replace(
        EXPERIMENT,
        grid={"shift": [0, 0.3, 1.5], "scale": 2},
        levels=[0.05],
        reps=runs * reps,
        common_shocks=common_shocks,
    ).run(keep=True)
    # Stretches of one run are independent runs.
    split = long.coarsen(rep=reps).construct(rep=("run", "within")).drop_vars("rep")
    split = split.rename(within="rep").assign_coords(rep=range(reps))
    for name, found in [
        ("upper", size_adjusted_power(split, NULL, tests="upper")),
        ("both", size_adjusted_power(split, NULL, tests="both")),
        ("upper", warp_speed(split, "upper", "star")),
        ("difference", paired_difference(split, "upper", "noisy")),
        ("difference", paired_difference(split, "upper", baseline=NULL)),
        ("difference", paired_difference(split, "ratio", baseline=NULL)),
        ("difference", paired_difference(split, "upper", "noisy", null=NULL)),
    ]:
        cells = found.sel(shift=[0.3, 1.5])
        ratio = np.sqrt((cells[f"{name}_mcse"] ** 2).mean("run")) / cells[name].std("run")
        # The spread of 300 runs is itself uncertain by 4%.
        np.testing.assert_allclose(ratio, 1, atol=0.15, err_msg=found.attrs["derived"])


@pytest.mark.parametrize(
    ("first", "second"), [("upper", "both"), ("lower", "noisy"), ("z", "ratio")]
)
def test_a_difference_is_that_of_the_results(result, first, second):
    found = paired_difference(result, first, second)["difference"]
    np.testing.assert_allclose(found, result[first] - result[second], atol=1e-12)


def test_a_difference_of_means_has_the_paired_standard_error(result):
    gaps = result["z_draws"] - result["star_draws"].sel(scale=1)
    found = paired_difference(result, "z", "star", baseline={"scale": 1})
    np.testing.assert_allclose(found["difference_mcse"], stats.sem(gaps, axis=-1))


def test_a_test_with_critical_values_is_paired_like_one_with_pvalues(result):
    by_value, by_pvalue = (paired_difference(result, name, "noisy") for name in ("lower", "upper"))
    np.testing.assert_allclose(by_value["difference_mcse"], by_pvalue["difference_mcse"], rtol=0.01)


def test_warp_speed_takes_the_quantile_of_the_resamples(result):
    found = warp_speed(result, "z", "star", tail="two-sided", levels=[0.2])["z"].sel(level=0.2)
    critical = abs(result["star_draws"]).quantile(0.8, "rep")
    np.testing.assert_allclose(found, (abs(result["z_draws"]) > critical).mean("rep"), atol=2e-4)


def test_warp_speed_agrees_with_the_full_bootstrap():
    def analyse(d, rng):
        test = mc.stats.diebold_mariano
        star = mc.stats.resample(d - d.mean(axis=0), block_length=3, rng=rng)
        full = mc.stats.bootstrap_test(d, test, draws=99, block_length=3, rng=rng)
        return {"t": test(d), "star": test(star), "full": full}

    result = mc.Experiment(mc.dgp.AR(0.4), analyse, nobs=60, reps=4000, seed=1).run(keep=True)
    fast = warp_speed(result, "t", "star")
    assert (
        abs(fast["t"] - result["full"]) < 3 * np.hypot(fast["t_mcse"], result["full_mcse"])
    ).all()
    assert (fast["t"] < result["t"] - 0.03).all()


@pytest.mark.parametrize(
    ("undefined", "exact"), [("omit", 0.4424), ("accept", 0.2935), ("reject", 0.05)]
)
def test_undefined_replications_count_as_the_experiment_says(undefined, exact):
    def analyse(e, shift):
        z = np.where(e[1] > 0, e[0] + shift, np.nan)
        return {"z": mc.TestResult(z, stats.norm.sf(z), tail="upper")}

    changes = {"analyse": analyse, "grid": {"shift": [0, 1.5]}, "undefined": undefined}
    with pytest.warns(mc.UndefinedWarning):
        result = dataclasses.replace(EXPERIMENT, **changes).run(keep=True)
    power = size_adjusted_power(result, NULL)["z"].sel(shift=1.5, level=0.05)
    assert power == pytest.approx(exact, abs=0.025)
    found = paired_difference(result, "z", baseline=NULL)["difference"]
    np.testing.assert_allclose(found, result["z"] - result["z"].sel(shift=0), atol=1e-12)


def test_a_cell_without_a_null_cell_is_nan_with_a_warning():
    grid = [{"shift": [0, 1], "scale": 1}, {"shift": 1, "scale": 2}]
    result = dataclasses.replace(EXPERIMENT, grid=grid, reps=1000).run(keep=True)
    with pytest.warns(mc.ReliabilityWarning, match="no null cell"):
        power = size_adjusted_power(result, NULL, tests="upper").sel(level=0.05)
    assert power["upper"].isnull().values.tolist() == [[False, True], [False, True]]
    assert (power["upper_n"].sel(scale=2) == 0).all()


def test_too_few_null_draws_are_warned_of(result):
    with pytest.warns(mc.ReliabilityWarning, match="at least 100 replications"):
        size_adjusted_power(result.isel(rep=slice(40)), NULL)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: size_adjusted_power(r.drop_dims("rep"), NULL), "keep=True"),
        (lambda r: size_adjusted_power(r, {"beta": 0}), "the axes are shift, scale"),
        (lambda r: size_adjusted_power(r, {"shift": 7}), "no label 7"),
        (lambda r: size_adjusted_power(r, 0), "names cells"),
        (lambda r: size_adjusted_power(r, NULL, tests="z"), "not a test"),
        (lambda r: size_adjusted_power(r["upper"], NULL), "not DataArray"),
        (lambda r: paired_difference(r, "upper"), "second outcome"),
        (lambda r: paired_difference(r, "upper", "dm"), "no outcome 'dm'"),
        (lambda r: paired_difference(r, "median", baseline=NULL), "not a test, a mean"),
        (lambda r: paired_difference(r, "z", baseline={"scale": [1, 2]}), "one label"),
        (lambda r: warp_speed(r, "z", "star"), "tail="),
    ],
)
def test_mistakes_are_named(result, call, message):
    with pytest.raises(mc.InputError, match=message):
        call(result)
