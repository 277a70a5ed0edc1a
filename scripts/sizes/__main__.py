"""Measure the built-in tests' sizes, and write docs/methods/sizes.md with its plot and its data.

Usage: python -m scripts.sizes [TEXT ...] [--jobs J]

With TEXT, only the rows whose "section: test" has one of those texts are measured again.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

import mcsim as mc
from scripts.sizes.sections import SECTIONS

PAGE = Path(__file__).parents[2] / "docs" / "methods" / "sizes.md"
DATA, PLOT = PAGE.with_suffix(".csv"), PAGE.with_suffix(".png")
# A size beyond this percentage is marked.
LIMIT = 8
INTRODUCTION = f"""\
# Measured sizes

How often does each test reject a true null at the 5% level? Bold figures are above {LIMIT}%.

![The size of each test on the standard panel](sizes.png)

The figures come from [`size_audit`](robust.md#auditing-a-test), with default options unless a row's
label says otherwise, and at most 199 draws where a test resamples. A cell has a percentage for each
sample length. Samples on which a test is undefined are left out. `python -m scripts.sizes` remakes
this page, in about twenty minutes on one core.
"""


def measure(title, label, jobs):
    section = SECTIONS[title]
    if section.rates:
        sizes = [100 * section.rates(n, section.reps)[section.tests[label]] for n in section.nobs]
        columns = {
            "null": next(iter(section.nulls)),
            "nobs": section.nobs,
            "size": np.round(sizes, 1),
        }
        return pd.DataFrame(columns).assign(section=title, test=label)
    options = {"series": section.series, "nulls": section.nulls, "nobs": section.nobs}
    with warnings.catch_warnings(category=mc.UndefinedWarning, action="ignore"):
        audit = mc.studies.size_audit(section.tests[label], reps=section.reps, jobs=jobs, **options)
    sizes = (100 * audit["size"].sel(level=0.05)).transpose("null", "nobs").to_series()
    return sizes.round(1).reset_index().assign(section=title, test=label)


def page(sizes):
    parts = [INTRODUCTION]
    for title, section in SECTIONS.items():
        own, lengths = sizes[sizes["section"] == title], " / ".join(f"{n:,}" for n in section.nobs)
        marked = [
            f"**{size:.0f}**" if size > LIMIT and title != "Power" else f"{size:.1f}"
            for size in own["size"]
        ]
        cells = (
            own.assign(size=marked).groupby(["test", "null"], sort=False)["size"].agg(" / ".join)
        )
        nulls, error = own["null"].unique(), 100 * (0.05 * 0.95 / section.reps) ** 0.5
        rows = [["Test", *nulls], ["---"] * (1 + len(nulls))]
        rows += [[f"`{test}`", *cells[test][nulls]] for test in section.tests]
        parts += [
            f"## {title}\n\n{section.text}\n",
            f"Observations: {lengths}. Replications: {section.reps:,} (a standard error of "
            f"{error:.1f} at 5).\n",
            "".join(f"| {' | '.join(row)} |\n" for row in rows),
        ]
    return "\n".join(parts)


def plot(sizes):
    """The sections on the standard panel that have all four lengths, defaults beside robust."""
    shown = [t for t, s in SECTIONS.items() if s.nulls is None and len(s.nobs) == 4]
    grid = sizes[sizes["section"].isin(shown)].pivot_table(
        "size", "test", ["null", "nobs"], sort=False
    )
    names = [test.removesuffix(", robust") for test in grid.index if test.endswith(", robust")]
    bounds = [0, 2.5, LIMIT + 0.05, 15, 30, 100]
    colours = ListedColormap(["#9ecae1", "#f0f0f0", "#fdd49e", "#ef6548", "#7f0000"])
    figure = Figure(figsize=(11.5, 5), layout="constrained")
    axes, nulls = figure.subplots(1, 2, sharey=True), grid.columns.unique("null")
    for ax, title, suffix in zip(axes, ("Default", "Robust option"), ("", ", robust"), strict=True):
        cells = grid.loc[[name + suffix for name in names]]
        image = ax.imshow(cells, cmap=colours, norm=BoundaryNorm(bounds, colours.N), aspect="auto")
        ax.set_xticks(4 * np.arange(len(nulls)) + 1.5, nulls, fontsize=7.5)
        ax.set_yticks(range(len(names)), names, fontsize=9)
        ax.vlines(4 * np.arange(1, len(nulls)) - 0.5, -0.5, len(names) - 0.5, "white", linewidth=3)
        ax.hlines(np.arange(1, len(names)) - 0.5, -0.5, grid.shape[1] - 0.5, "white")
        ax.set(
            title=title, xlabel="Each null at 40, 100, 250 and 1,000 observations", frame_on=False
        )
        ax.tick_params(length=0)
    bar = figure.colorbar(image, ax=axes, label="False rejections at the 5% level, in percent")
    bar.set_ticks(bounds, labels=["0", "2.5", str(LIMIT), "15", "30", "100"])
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("texts", nargs="*", default=[""])
    parser.add_argument("--jobs", type=int, default=1)
    options, parts = parser.parse_args(), []
    stored = dict(list(pd.read_csv(DATA).groupby(["section", "test"]))) if DATA.exists() else {}
    for title, section in SECTIONS.items():
        for label in section.tests:
            name = f"{title}: {label}"
            if (title, label) not in stored or any(text in name for text in options.texts):
                print(name, flush=True)
                stored[title, label] = measure(title, label, options.jobs)
                pd.concat(stored.values()).to_csv(DATA, index=False)
            parts.append(stored[title, label])
    sizes = pd.concat(parts)[["section", "test", "null", "nobs", "size"]]
    sizes.to_csv(DATA, index=False)
    PAGE.write_text(page(sizes), encoding="utf-8")
    plot(sizes).savefig(PLOT, dpi=110)


if __name__ == "__main__":
    main()
