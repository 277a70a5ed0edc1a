"""Small files in the layouts of the public data sets, with their quirks and made-up numbers."""

import numpy as np
import pandas as pd

GOYAL = "Index D12 E12 b/m tbl AAA BAA lty cay ntis Rfree infl eqis ltr corpr svar csp ik CRSP_SPvw"


def write_all(folder):
    rng = np.random.default_rng(1)

    def numbers(rows, names):
        frame = pd.DataFrame(rng.uniform(1, 2000, (rows, len(names))).round(3), columns=names)
        frame.iloc[:2, -1] = np.nan
        return frame

    def workbook(name, missing, **sheets):
        with pd.ExcelWriter(folder / name) as book:
            for title, frame in sheets.items():
                frame.to_excel(book, sheet_name=title, index=False, na_rep=missing)

    def dated(frame, **columns):
        return pd.concat([pd.DataFrame(columns), frame], axis=1)

    months = pd.date_range("1959-01", periods=14, freq="MS")
    panel = dated(
        numbers(14, ["RPI", "S&P 500", "ACOGNO"]), sasdate=[f"{m.month}/1/{m.year}" for m in months]
    )
    header, body = panel.to_csv(index=False, lineterminator="\r\n").split("\r\n", 1)
    (folder / "fred-md-2017-09.csv").write_bytes(
        f"{header}\r\nTransform:,5,5,2\r\n{body},,,\r\n".encode()
    )

    months = pd.date_range("1948-01", periods=14, freq="MS")
    dated(numbers(14, ["UNRATE"]), DATE=months).to_csv(folder / "UNRATE.csv", index=False)

    days = pd.bdate_range("1999-12-31", periods=21).delete(11)
    prices = numbers(20, ["Open", "High", "Low", "Close", "Adj Close", "Volume"])
    dated(prices, Date=days).to_csv(folder / "IBM.csv", index=False)

    quarters = pd.period_range("1968Q4", periods=9, freq="Q")
    levels = numbers(9, [f"PGDP{h}" for h in range(1, 7)])
    levels = dated(levels, YEAR=quarters.year, QUARTER=quarters.quarter)
    workbook("Mean_PGDP_Level.xlsx", "#N/A", Mean_Level=levels)

    quarters = pd.period_range("1947Q1", periods=9, freq="Q").strftime("%Y:Q%q")
    vintages = dated(numbers(9, ["P99Q3", "P99Q4", "P00Q1"]), DATE=quarters)
    workbook("PQvQd.xlsx", "#N/A", P=vintages)

    names = [*GOYAL.split(), "CRSP_SPvwx"]
    workbook(
        "PredictorData2019.xlsx",
        "NaN",
        Quarterly=dated(numbers(5, names), yyyyq=[18711, 18712, 18713, 18714, 18721]),
        Annual=dated(numbers(5, names), yyyy=range(1871, 1876)),
    )

    issues = dated(
        numbers(5, ["gPGDPB1", "gPGDPF0", "gPGDPF1"]), DATE=[1967.1, 1967.2, 1967.2, 1967.3, 1967.4]
    )
    issues["GBdate"] = [19670329, 19670426, "19670614", 19670906, 19671206]
    notes = pd.DataFrame({"Greenbook data": ["Each sheet has one variable."]})
    workbook("GBweb_Row_Format.xlsx", "#N/A", Documentation=notes, gPGDP=issues)
    return folder
