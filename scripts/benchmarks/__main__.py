"""Ratios of mcsim to baselines, each within this run. Leave the machine otherwise idle."""

import argparse
import os
import platform

from threadpoolctl import threadpool_limits

from scripts.benchmarks import (
    commands,
    dgps,
    forecasters,
    many_models,
    many_predictors,
    papers,
    release,
    scale,
    several_steps,
    studies,
    tables,
    vectorisation,
    volatility,
)

GROUPS = {
    "studies": studies.measure,
    "papers": papers.measure,
    "release": release.measure,
    "many_models": many_models.measure,
    "several_steps": several_steps.measure,
    "many_predictors": many_predictors.measure,
    "dgps": dgps.measure,
    "volatility": volatility.measure,
    "forecasters": forecasters.measure,
    "tables": tables.measure,
    "start": commands.measure_start,
    "cores": commands.measure_cores,
    "scale": scale.measure,
    "vectorisation": vectorisation.measure,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
    chosen = parser.parse_args().groups or list(GROUPS)
    if unknown := set(chosen) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Ratio | Target | Met |\n|---|---|--:|---|---|")
    with threadpool_limits(1):
        for group in chosen:
            for row in GROUPS[group]():
                print(row, flush=True)
