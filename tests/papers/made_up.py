"""The applications' data files over the papers' samples, with made-up numbers."""

import numpy as np
import pandas as pd

from tests.data.made_up import GOYAL


def write_all(folder):
    rng = np.random.default_rng(1)

    def levels(rows, drift=0.005):
        return 100 * np.exp(np.cumsum(rng.normal(drift, 0.005, rows)))

    def sheet(file, name, columns):
        pd.DataFrame(columns).to_excel(folder / file, sheet_name=name, index=False, na_rep="#N/A")

    def text(file, columns):
        pd.DataFrame(columns).to_csv(folder / file, index=False)

    months = pd.date_range("1947-01", "2022-07", freq="MS")
    text("UNRATE.csv", {"DATE": months[12:], "UNRATE": rng.uniform(4, 8, len(months) - 12)})
    text("GDP.csv", {"DATE": months[::3], "GDP": levels(len(months[::3]))})
    for file in "CPIAUCSL.csv", "CPIAUCSL_2022-05.csv":
        text(file, {"DATE": months, "CPIAUCSL": levels(len(months))})

    dates = [f"{month.month}/1/{month.year}" for month in months[144:360]]
    names = ["W875RX1", "INDPRO", "WPSFD49207", "CPIAUCSL", *(f"S{j}" for j in range(16))]
    panel = {name: [5, *levels(len(dates))] for name in names}
    text("fred-md-2017-09.csv", {"sasdate": ["Transform:", *dates]} | panel)

    days = pd.bdate_range("2005-12-30", periods=230)
    variance = np.exp(np.sin(np.arange(230) / 12))
    price = 80 * np.exp(np.cumsum(rng.normal(0, variance**0.5)) / 100)
    text("IBM.csv", {"Date": days, "Adj Close": price})
    text("IBM_rv5.csv", {"Date": days, "RV_5": variance * rng.gamma(9, 1 / 9, 230)})

    quarters = pd.period_range("1926Q1", "2019Q4", freq="Q")
    names = [*GOYAL.split(), "CRSP_SPvwx"]
    columns = {name: rng.uniform(0.01, 0.09, len(quarters)) for name in names}
    columns |= {name: levels(len(quarters)) for name in ("Index", "D12", "E12")}
    dates = {"yyyyq": 10 * quarters.year + quarters.quarter}
    sheet("PredictorData2019.xlsx", "Quarterly", dates | columns)

    quarters = pd.period_range("1968Q4", "2016Q4", freq="Q")
    count, dates = len(quarters), {"YEAR": quarters.year, "QUARTER": quarters.quarter}
    paths = np.array([levels(6) for _ in quarters])
    sheet(
        "Mean_PGDP_Level.xlsx",
        "Mean_Level",
        dates | {f"PGDP{h + 1}": paths[:, h] for h in range(6)},
    )
    issued = (quarters.to_timestamp() + pd.Timedelta(days=40)).strftime("%Y%m%d").astype(int)
    forecasts = {f"gPGDPF{h}": rng.normal(2, 2, count) for h in range(5)}
    dates = {"DATE": quarters.year + quarters.quarter / 10}
    sheet("GBweb_Row_Format.xlsx", "gPGDP", dates | forecasts | {"GBdate": issued})
    prices, vintages = levels(count), {"DATE": quarters.strftime("%Y:Q%q")}
    for vintage in [*quarters[2:], pd.Period("2020Q4")]:
        revised = prices * rng.normal(1, 0.001, count)
        vintages[vintage.strftime("P%yQ%q")] = np.where(quarters < vintage, revised, np.nan)
    sheet("PQvQd.xlsx", "P", vintages)
    return folder
