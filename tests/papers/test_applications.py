"""The applications: on the real data against independent values, and on made-up files."""

import numpy as np
import pytest

from mcsim.papers import Claim, Context, Table
from mcsim.papers.equal_accuracy._application import application
from mcsim.papers.rotation import _equity, _greenbook
from mcsim.papers.tv_averaging import _application


def run(builder, data_folder):
    items = list(builder(Context(data_folder / "unused", data=data_folder)))
    tables = [item.cells for item in items if isinstance(item, Table)]
    return tables, [item.holds for item in items if isinstance(item, Claim)]


def check(tables, query, *expected, tolerance=6e-5):
    for cells, values in zip(tables, expected, strict=True):
        np.testing.assert_allclose(cells.query(query)["estimate"], values, atol=tolerance, rtol=0)


@pytest.mark.parametrize(
    ("builder", "cells", "released"),
    [
        (application, 8, [-2.0519732, 0.3842451]),
        (_greenbook.table5, 56, [0.9322668, 1.0017622]),
        (_equity.table6, 216, [1.0580011, 0.948891]),
        (_application.build, 91, [0.9511675, 0.9438543]),
    ],
)
def test_made_up_files_give_the_values_of_the_release(builder, cells, released, made_up_folder):
    estimates = run(builder, made_up_folder)[0][0]["estimate"]
    assert estimates.count() == len(estimates) == cells
    np.testing.assert_allclose(estimates.iloc[[0, -1]], released, atol=1e-7, rtol=0)


def test_greenbook(data_folder):
    tables, claims = run(_greenbook.table5, data_folder)
    query = "actuals == '{}' and horizon == {} and ratio != 'dr/spf'".format
    check(
        tables,
        query("final", 1),
        [0.9480, 0.8833, 0.8744, 0.9104],
        [0.9480, 0.9278, 0.9830, 0.9941],
    )
    check(
        tables,
        query("vintage", 4),
        [0.8119, 0.9945, 0.9334, 1.0116],
        [0.8906, 1.0041, 1.0075, 1.0072],
    )
    assert claims == [True, False, True]
    assert tables[0]["reason"].notna().sum() == 16


def test_the_longer_monitoring_window_equals_a_loop(made_up_folder):
    sources = _greenbook.read_sources(made_up_folder)
    both = _greenbook.forecasts(sources, 1)
    losses = both.rsub(sources.inflation["2020Q4"].reindex(both.index), axis=0).to_numpy() ** 2
    d, chosen = losses[:, 0] - losses[:, 1], []
    z = np.r_[[np.nan] * 4, np.convolve(d, np.full(4, 0.25), "valid")]
    for t in range(64, len(d)):
        line = np.polyfit(z[t - 60 : t], d[t - 60 : t], 1)
        chosen.append(losses[t, int(np.polyval(line, z[t]) > 0)])
    cells = _greenbook.ratios(sources, timely=False, first_release=False, window=60, unscored=64)
    query = "actuals == 'final' and horizon == 1 and instrument == 'loss_differential'"
    check([cells], query, np.mean(chosen) / losses[64:].mean(axis=0), tolerance=1e-12)


def test_equity_premium(data_folder):
    tables, claims = run(_equity.table6, data_folder)
    query = "predictor == '{}' and instrument.str.startswith('{}')".format
    check(
        tables,
        query("d/p", "un"),
        [1.0039, 0.9986, 0.9948, 0.9436],
        [1.0123, 1.0286, 1.0161, 0.9651],
    )
    check(
        tables,
        query("tms", "loss"),
        [1.0102, 1.0308, 1.0204, 0.9335],
        [0.9977, 1.0310, 1.0334, 0.9821],
    )
    check(
        tables,
        query("avg", "sq"),
        [0.9771, 0.9827, 1.0057, 0.9302],
        [0.9760, 0.9802, 1.0043, 0.9342],
    )
    assert claims == [True]


def test_inflation_and_growth(data_folder):
    tables, claims = run(application, data_folder)
    for series, printed, text in (
        ("inflation", [1.452, 4.556, -1.092, 6.183], [1.132, 5.032, -0.969, 6.282]),
        ("gdp_growth", [0.229, 2.286, -1.309, 1.207], [-0.963, -0.542, -2.086, -0.431]),
    ):
        check(tables, f"series == '{series}'", printed, text, tolerance=6e-4)
    assert [set(cells["nobs"]) for cells in tables] == [{749, 245}, {780, 255}]
    assert claims == [True, False]
