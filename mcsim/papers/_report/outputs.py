"""The files of one part, and its blocks of the report."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim._engine.results import netcdf
from mcsim.papers._catalogue import published_file
from mcsim.papers._items import Claim, Figure, Finding, Item, Listing, Table
from mcsim.papers._report import blocks
from mcsim.papers._report.files import replacing, write_text
from mcsim.papers._report.section import FORMAT_VERSION, Section, stored_files

_CSV_COLUMNS = ["estimate", "mcse", "published", "z", "verdict"]
_NETCDF_COLUMNS = [*_CSV_COLUMNS, "gap", "digits", "reason"]


def write_items(items: Sequence[Item], home: Path, folder: Path, section: Section) -> None:
    """Write the files of the study at `home` into `folder`, and fill `section` for the report."""
    for item in items:
        if not isinstance(item, Item):
            raise mc.InputError(
                "a part yields a Table, Figure, Listing, Claim or Finding of mc.papers, not "
                f"{type(item).__module__}.{type(item).__name__}"
            )
    section.files.extend(name for item in items for name in _file_names(item))
    published = [_published(item, home) for item in items if isinstance(item, Table)]
    for name in section.files:
        for path in published:
            if isinstance(path, Path) and path.resolve() == (folder / name).resolve():
                raise mc.StorageError(
                    f"{path} holds published values and will not be replaced; choose another "
                    "folder for the results"
                )
    check_files(folder, section.outputs, section.files)
    audits = [(item, _audit(item, home, section)) for item in items if isinstance(item, Table)]
    for table, audit in audits:
        _write_table(table, audit, folder, section)
        if table.reading is None:
            for verdict in audit["verdict"]:
                section.verdicts[verdict] += 1
    for name in dict.fromkeys(table.name for table, _ in audits):
        readings = [pair for pair in audits if pair[0].name == name]
        section.blocks.append(blocks.tables(readings, section.study))
    for item in items:
        if isinstance(item, Claim):
            section.claims.append(asdict(item))
        elif isinstance(item, Finding):
            section.findings.append(asdict(item))
        elif isinstance(item, Listing):
            _write_csv(item.numbers, folder / f"{item.name}.csv")
            section.blocks.append(blocks.listing(item, section.study))
        elif isinstance(item, Figure):
            _write_csv(item.numbers, folder / f"{item.name}.csv")
            with replacing(folder / f"{item.name}.png") as partial:
                item.figure.savefig(partial, format="png")
            section.blocks.append(blocks.figure(item, section.study))


def check_files(folder: Path, outputs: Sequence[str], files: Sequence[str]) -> None:
    """Refuse files of the part with these `outputs` that would replace someone else's."""
    others, own = stored_files(folder, outputs)
    taken = {name.lower() for name in others}
    # Where the folder of results is also the user's, what no part wrote is theirs.
    shared = folder.name == "published" or any(folder.glob("*.py"))
    for name in files:
        if name.lower() in taken:
            raise mc.InputError(
                f"two items of {folder.name} would both be written as {name}; rename one"
            )
        if shared and name not in own and (folder / name).exists():
            raise mc.StorageError(
                f"{folder / name} was not written by mcsim and will not be replaced; choose "
                "another folder for the results"
            )
        taken.add(name.lower())


def _file_names(item: Item) -> list[str]:
    if isinstance(item, Table):
        return [f"{blocks.stem(item)}.{ending}" for ending in ("csv", "tex", "nc")]
    if isinstance(item, Figure):
        return [f"{item.name}.csv", f"{item.name}.png"]
    return [f"{item.name}.csv"] if isinstance(item, Listing) else []


def _published(table: Table, home: Path) -> Path | pd.DataFrame:
    if table.published is None:
        return published_file(home, table.name)
    return table.published if isinstance(table.published, pd.DataFrame) else home / table.published


def _audit(table: Table, home: Path, section: Section) -> pd.DataFrame:
    cells, published = table.cells, _published(table, home)
    if isinstance(cells, pd.DataFrame) and table.published_reps is not None and "reps" not in cells:
        reps = section.reps[-1:] if table.result is None else [table.result.attrs["reps"]]
        cells = cells.assign(reps=int(reps[0])) if reps else cells
    return mc.report.audit(cells, published, published_reps=table.published_reps)


def _write_table(table: Table, audit: pd.DataFrame, folder: Path, section: Section) -> None:
    stem = blocks.stem(table)
    labels = [column for column in audit if column not in _NETCDF_COLUMNS]
    printed = audit.assign(published=blocks.as_printed(audit, "published"))
    _write_csv(printed[[*labels, *_CSV_COLUMNS]], folder / f"{stem}.csv")
    write_text(
        folder / f"{stem}.tex", blocks.layout(table, audit, blocks.caption(table)).to_latex()
    )
    dataset = _over_labels(audit, labels).assign_attrs(_provenance(table, section))
    with replacing(folder / f"{stem}.nc") as partial:
        netcdf.write(partial, dataset)


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    index = any(frame.index.names)
    write_text(path, frame.to_csv(index=index, float_format="%.10g", lineterminator="\n"))


def _over_labels(audit: pd.DataFrame, labels: list[str]) -> xr.Dataset:
    """Give each label a dimension. A cell that was not printed has an empty verdict."""
    positions, coords = [], {}
    for name in labels:
        position, texts = pd.factorize(audit[name])
        positions.append(position)
        try:
            coords[name] = pd.to_numeric(texts).to_numpy()
        except ValueError:
            coords[name] = texts.to_numpy(dtype=str)
    variables = {}
    for name in _NETCDF_COLUMNS:
        empty = np.nan if pd.api.types.is_numeric_dtype(audit[name]) else ""
        values = np.full([len(axis) for axis in coords.values()], empty, dtype=object)
        values[tuple(positions)] = audit[name]
        variables[name] = (labels, values.astype(type(empty)))
    return xr.Dataset(variables, coords)


def _provenance(table: Table, section: Section) -> dict[str, object]:
    run = {"reps": section.reps[-1], "seed": section.seeds[-1]} if section.reps else {}
    paper = {} if table.published_reps is None else {"published_reps": table.published_reps}
    return {
        **(run if table.result is None else table.result.attrs),
        **paper,
        "study": section.study,
        "table": table.name,
        "title": table.title,
        "reading": table.reading or "printed",
        "mcsim_version": mc.__version__,
        "format_version": FORMAT_VERSION,
    }
