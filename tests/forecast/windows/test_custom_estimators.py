"""`custom` with scikit-learn's estimators, and with functions of whole blocks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestRegressor, StackingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier

import mcsim as mc
from mcsim.forecast import custom

Y, X, _ = mc.dgp.Nested([1.0, 0.5]).sample(34, seed=1)
WINDOW = mc.Rolling(30)


@pytest.mark.filterwarnings("ignore:Warm-start")
def test_an_earlier_fit_is_forgotten():
    forest = RandomForestRegressor(3, warm_start=True, random_state=0)
    fresh = custom(forest, Y, X, window=WINDOW)
    assert_array_equal(custom(forest.fit(X, Y), Y, X, window=WINDOW), fresh)


def test_a_stacking_estimator():
    model = StackingRegressor([("ols", LinearRegression())], cv=2)
    found = custom(model, Y, X, window=WINDOW)[-1]
    assert found == pytest.approx(model.fit(X[3:33], Y[3:33]).predict(X[33:])[0])


def test_columns_are_found_by_name_or_by_position():
    frame, expected = (
        pd.DataFrame(X, columns=["a", "b"]),
        mc.forecast.ols(Y, X[:, 1], window=WINDOW),
    )
    by_name = ColumnTransformer([("keep", "passthrough", ["b"])])
    for first in (by_name, FunctionTransformer(lambda x: x[:, 1:])):
        model = make_pipeline(first, LinearRegression())
        assert_allclose(custom(model, Y, frame, window=WINDOW), expected)


def test_a_classifier_gives_probabilities_or_says_that_it_does_not():
    event, model = Y > 0, LogisticRegression()
    found = custom(model, event, X, window=WINDOW, method="predict_proba")[-1]
    assert found == pytest.approx(model.fit(X[3:33], event[3:33]).predict_proba(X[33:])[0, 1])
    with pytest.warns(mc.ReliabilityWarning, match="labels"):
        labels = custom(model, event, X, window=WINDOW)
    assert_array_equal(custom(model, event, X, window=WINDOW, method="predict"), labels)
    options = {"window": WINDOW, "method": "predict_proba"}
    for constant in (0, 1):
        always = np.full(34, constant)
        assert custom(DecisionTreeClassifier(), always, X, **options)[-1] == constant
        with pytest.warns(mc.UndefinedWarning, match="one class"):
            custom(model, always, X, **options)
    for wrong, y, message in (
        (model, Y, "0 or 1"),
        (LinearRegression(), event, "an estimator with"),
    ):
        with pytest.raises(mc.InputError, match=message):
            custom(wrong, y, X, **options)


def slope(y, x, now):
    assert np.isfinite(y).all()
    return {"fit": (x[:, 0] * y).sum(axis=0) / (x[:, 0] ** 2).sum(axis=0) * now[0], "last": y[-1]}


@pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")
@pytest.mark.parametrize("refit", [1, 4])
@pytest.mark.parametrize("model", [slope, lambda *fit: slope])
def test_a_block_gives_what_its_replications_do(model, refit):
    y, x, _ = mc.dgp.Nested([1.0, 0.5]).sample(40, seed=1, reps=3)
    y[20, 0] = x[9, 1, 2] = np.nan
    options = {"window": mc.Rolling(6), "horizon": 2, "refit": refit}
    each, whole = (custom(model, y, x, blocks=blocks, **options) for blocks in (False, True))
    for name in each:
        assert_allclose(whole[name], each[name])


def test_a_block_function_must_keep_the_replications():
    y = mc.dgp.Normal().sample(10, reps=3)
    both = custom(lambda y: [y[0], y[-1]], y, window=mc.Rolling(4), blocks=True)
    assert_array_equal(both[-1], y[[5, 8]])
    with pytest.raises(mc.InputError, match="axis=0"):
        custom(np.mean, y, window=mc.Rolling(4), blocks=True)
    with pytest.raises(mc.InputError, match="for a function"):
        custom(LinearRegression(), Y, X, window=WINDOW, blocks=True)
