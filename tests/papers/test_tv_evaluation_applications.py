import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose
from sklearn.linear_model import LassoLarsIC

import mcsim as mc
from mcsim.papers import Claim, Context, Figure, Table
from mcsim.papers.tv_evaluation import _ibm, _ibm_models, _macro, _rankings
from mcsim.papers.tv_evaluation import _macro_models as models
from mcsim.papers.tv_evaluation._cells import printed


def regression(nobs=200, size=10):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((nobs + 1, size))
    y = 3 + x[:-1, 0] + 0.5 * x[:-1, 5] + rng.standard_normal(nobs)
    return y, x[:-1], x[-1]


def test_lags_are_chosen_by_bic():
    y, x, now = regression()
    fits = [sm.OLS(y, sm.add_constant(x[:, :k])).fit() for k in range(5, 11)]
    best = min(fits, key=lambda fit: fit.bic)
    assert best not in (fits[0], fits[-1])
    assert models.best_lags(y, x, now) == pytest.approx(
        best.params @ np.r_[1, now][: len(best.params)]
    )


def test_lasso_equals_scikit_learns_choice_on_a_clear_problem():
    y, x, now = regression()
    z, point = (x - x.mean(axis=0)) / x.std(axis=0), (now - x.mean(axis=0)) / x.std(axis=0)
    assert models.lasso(y, x, now) == pytest.approx(
        LassoLarsIC("bic").fit(z, y).predict([point])[0]
    )


def test_elastic_net_nears_least_squares_in_a_long_sample():
    y, x, now = regression(20_000)
    expected = sm.OLS(y, sm.add_constant(x)).fit().params @ np.r_[1, now]
    assert models.ElasticNetChain(1)(y, x, now) == pytest.approx(expected, abs=0.02)


def test_onatski_counts_strong_factors():
    rng = np.random.default_rng(1)
    z = rng.standard_normal((400, 3)) @ rng.standard_normal((3, 80)) + rng.standard_normal(
        (400, 80)
    )
    assert models.onatski(z) == 3


def test_ibm_anchors(data_folder):
    """The first and last forecasts of an independent calculation, which used arch's own start."""
    returns = _ibm_models.read_days(data_folder)["return"]
    assert len(returns) == 2768
    for stop, anchors in ((100, [0.596, 0.609]), (2767, [0.878, 0.854])):
        fits = [arch_model(returns[:stop], dist=d).fit(disp="off") for d in ("normal", "t")]
        assert_allclose([fit.forecast().variance.iloc[-1, 0] for fit in fits], anchors, atol=0.002)


def test_ibm_forecasts_start_from_the_sample_variance(made_up_folder):
    returns = _ibm_models.read_days(made_up_folder)["return"]
    first, failures = _ibm_models.garch_forecasts(returns.iloc[:102])
    assert (str(first.index[0].date()), failures) == ("2006-05-23", 0)
    past = returns[:-1].to_numpy()
    for errors in ("normal", "t"):
        fit = arch_model(past, dist=errors).fit(disp="off", backcast=past.var())
        mean, omega, alpha, beta = fit.params.iloc[:4]
        variance = (
            omega + alpha * (past[-1] - mean) ** 2 + beta * fit.conditional_volatility[-1] ** 2
        )
        ours = _ibm_models.forecasts_from(returns, len(past), errors)[0].item()
        assert ours == pytest.approx(variance, abs=0.002)


def test_fred_md_anchors(data_folder, monkeypatch):
    panel, targets = models.read_panel(data_folder)
    factors = models.principal_components(panel)
    assert panel.shape == (702, 115)
    assert np.mean([factor.shape[1] == 1 for factor in factors]) == pytest.approx(0.86, abs=0.005)
    monkeypatch.setattr(models, "ElasticNetChain", lambda seed: lambda y, x, now: 0.0)  # Too slow.
    errors = models.forecasts(panel, targets["IP"], factors, 1, 1).rsub(targets["IP"], axis=0)
    squares = errors.dropna() ** 2
    assert len(squares) == 602
    rmse = squares[["Lasso", "DI", "AR", "RW"]].mean() ** 0.5
    assert_allclose(rmse, [0.6621, 0.6478, 0.6887, 0.7384], atol=1e-4)
    d = (squares["AR"] - squares["RW"]).to_numpy()[:, None]
    test = mc.stats.time_varying_test(d, rng=1, draws=1, method="fixed")
    assert test.statistic[0] == pytest.approx(-5.53, abs=0.005)


def test_macro_forecasts_use_nothing_after_their_origin(made_up_folder):
    macro = models.read_panel(made_up_folder)
    panel, y = macro[0].iloc[:110], macro[1]["CPI"].iloc[:110]
    found = []
    for shift in (0, 1):
        later = shift * (np.arange(110) > 101)
        changed = panel.add(later, axis=0)
        factors = models.principal_components(changed)
        found.append(models.forecasts(changed, y + later, factors, 6, 1).to_numpy())
    assert found[0].shape == (5, 5)
    assert (found[0][:3] == found[1][:3]).all()
    assert (found[0][3:] != found[1][3:]).any(axis=1).all()


def test_macro_tables_cover_the_published_cells_and_favour_the_better_model():
    rng, sizes = np.random.default_rng(1), {"Lasso": 1, "Bay": 9, "DI": 2, "AR": 3, "RW": 0}
    frame = pd.DataFrame({name: rng.normal(size, 0.1, 104) for name, size in sizes.items()})
    forecasts = {(horizon, target): frame for horizon in (1, 6, 12) for target in models.TARGETS}
    targets = pd.DataFrame(0.0, range(-20, 104), list(models.TARGETS))
    items = list(_macro.items(forecasts, targets, 1))
    tables = [item for item in items if isinstance(item, Table)]
    assert len(tables) == 18
    for table in tables:
        audit = mc.report.audit(table.cells, printed(table.name), published_reps=None)
        assert audit["estimate"].notna().all()
        assert set(audit["verdict"]) == {"not comparable"}
    claims = [item for item in items if isinstance(item, Claim)]
    assert [claim.holds for claim in claims] == [False, True, False, True, True, False]
    assert all(claim.reason for claim in claims)
    rankings = next(i.numbers for i in items if getattr(i, "name", "") == "fred_md_rankings")
    assert set(rankings["ours"]) == {"RW > Lasso > DI > AR > Bay"}
    assert rankings["pairs alike"].tolist() == [6, 9, 10, 10, 7, 7, 6, 6]


def test_a_ranking_marks_weak_leads_and_cycles():
    wins = [("RW", model) for model in ("Lasso", "DI", "AR", "Bay")]
    wins += [(model, "Bay") for model in ("Lasso", "DI", "AR")]
    wins += [("Lasso", "DI"), ("DI", "AR"), ("AR", "Lasso")]
    pairs = pd.DataFrame(wins, columns=["winner", "loser"])
    ranking = _rankings.ranking(pairs.assign(significant=pairs["loser"] == "Bay"))
    assert ranking == "RW >= Lasso ~ DI ~ AR > Bay"


def test_ibm_claims_follow_the_loss_difference():
    days = pd.bdate_range("2010-01-01", periods=300)
    items = list(_ibm.items(pd.Series(np.random.default_rng(1).normal(-1, 1, 300), days), 0, 1))
    assert [bool(item.holds) for item in items if isinstance(item, Claim)] == [False, True, True]
    assert all(item.reason for item in items if isinstance(item, Claim))
    figures = {item.name: item.numbers for item in items if isinstance(item, Figure)}
    assert {name: len(rows) for name, rows in figures.items()} == {
        "figure1": 281,
        "figure9": 299,
        "figure10": 200,
    }


def test_missing_files_and_packages_are_named(tmp_path, monkeypatch):
    context = Context(tmp_path, data=tmp_path)
    with pytest.raises(mc.InputError, match=r"IBM\.csv.*yahoo"):
        next(_ibm.build(context))
    with pytest.raises(mc.InputError, match="stlouisfed"):
        next(_macro.build(context))
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.setitem(sys.modules, "arch", None)
    with pytest.raises(mc.InputError, match="pip install scikit-learn"):
        next(_macro.build(context))
    with pytest.raises(mc.InputError, match="pip install arch"):
        _ibm_models.garch_forecasts(pd.Series(np.ones(200)))
