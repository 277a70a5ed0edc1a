"""The files of one part, and its blocks of the report."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim._engine.results import netcdf
from mcsim.papers._catalogue import built_in_names, published_file
from mcsim.papers._items import Claim, Figure, Finding, Item, Listing, Table
from mcsim.papers._report import blocks
from mcsim.papers._report.files import replacing, write_text
from mcsim.papers._report.section import FORMAT_VERSION, Section, stored_files
from mcsim.report._cells import cells_of
from mcsim.report._text import label_text

_CSV_COLUMNS = ["estimate", "mcse", "published", "z", "verdict"]
_NETCDF_COLUMNS = [*_CSV_COLUMNS, "gap", "digits", "reason"]
# Beyond so many combinations of its labels, the netCDF file of a DataFrame keeps the rows.
_MOST_CELLS = 10**6


def write_items(items: Sequence[Item], home: Path, folder: Path, section: Section) -> None:
    """Write the files of the study at `home` into `folder`, and fill `section` for the report."""
    for item in items:
        if not isinstance(item, Item):
            raise mc.InputError(
                "a part yields a Table, Figure, Listing, Claim or Finding of mc.papers, not "
                f"{type(item).__module__}.{type(item).__name__}"
            )
    pictures = ["png"] if section.study in built_in_names() else ["png", "pdf"]
    section.files.extend(name for item in items for name in _file_names(item, pictures))
    written = [folder / name for name in stored_files(folder, section.outputs)[1]]
    tables = [(item, _published(item, home, written)) for item in items if isinstance(item, Table)]
    for name in section.files:
        for _, path in tables:
            if isinstance(path, Path) and path.resolve() == (folder / name).resolve():
                raise mc.StorageError(
                    f"{path} holds published values and will not be replaced; choose another "
                    "folder for the results"
                )
    check_files(folder, section.outputs, section.files)
    audits = [(table, _audit(table, at, section)) for table, at in tables if at is not None]
    own = [table for table, at in tables if at is None]
    # Laying a table out finds its mistakes, so that comes before any file.
    section.blocks.extend([blocks.own_table(table, section.study) for table in own])
    for table in own:
        _write_own(table, folder, section)
    for table, audit in audits:
        _write_audit(table, audit, folder, section)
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
            for ending in pictures:
                undated = {"CreationDate": None} if ending == "pdf" else None
                with replacing(folder / f"{item.name}.{ending}") as partial:
                    item.figure.savefig(partial, format=ending, metadata=undated)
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


def _file_names(item: Item, pictures: Sequence[str]) -> list[str]:
    if isinstance(item, Table):
        return [f"{blocks.stem(item)}.{ending}" for ending in ("csv", "tex", "nc")]
    if isinstance(item, Figure):
        return [f"{item.name}.{ending}" for ending in ("csv", *pictures)]
    return [f"{item.name}.csv"] if isinstance(item, Listing) else []


def _published(table: Table, home: Path, written: Sequence[Path]) -> Path | pd.DataFrame | None:
    """A table's published values, if it has any. What an earlier run has `written` is none."""
    if table.published is False:
        return None
    if table.published is not None:
        return (
            table.published if isinstance(table.published, pd.DataFrame) else home / table.published
        )
    try:
        path = published_file(home, table.name)
    except mc.InputError:
        if table.published_reps is None:
            return None
        raise
    return None if path in written and table.published_reps is None else path


def _audit(table: Table, published: Path | pd.DataFrame, section: Section) -> pd.DataFrame:
    cells = table.cells
    if isinstance(cells, xr.Dataset) and table.published_reps is None:
        raise mc.InputError(
            f"{table.name} is simulated and has published values, so it needs published_reps: the "
            "paper's replications, without which its noise is unknown. If there is nothing to "
            "compare with, give it published=False"
        )
    if isinstance(cells, pd.DataFrame) and table.published_reps is not None and "reps" not in cells:
        reps = section.reps[-1:] if table.result is None else [table.result.attrs["reps"]]
        cells = cells.assign(reps=int(reps[0])) if reps else cells
    return mc.report.audit(cells, published, published_reps=table.published_reps)


def _write_own(table: Table, folder: Path, section: Section) -> None:
    labels, numbers, _ = cells_of(table.cells)
    cells = labels.map(label_text).join(numbers)
    if "reps" in cells:  # A union of grids leaves cells that were never run.
        cells = cells[(cells["reps"] > 0) | (cells["reps"] == 0).all()]
    if isinstance(table.cells, xr.Dataset):
        dataset = table.cells.drop_dims("rep", errors="ignore").drop_attrs(deep=False)
    elif math.prod(map(int, labels.nunique(dropna=False))) > _MOST_CELLS:
        dataset = xr.Dataset.from_dataframe(cells.rename_axis("row"))
    else:
        # With the names of a result, which `mcsim show` reads.
        names = {"estimate": "estimate", "mcse": "estimate_mcse", "reps": "estimate_n"}
        named = cells.assign(mcse=cells.get("mcse", np.nan)).rename(columns=names)
        dataset = _over_labels(named, list(labels), [n for n in names.values() if n in named])
    _write_table(table, table.cells, cells, dataset, folder, section)


def _write_audit(table: Table, audit: pd.DataFrame, folder: Path, section: Section) -> None:
    labels = [column for column in audit if column not in _NETCDF_COLUMNS]
    printed = audit.assign(published=blocks.as_printed(audit, "published"))
    dataset = _over_labels(audit, labels, _NETCDF_COLUMNS)
    _write_table(table, audit, printed[[*labels, *_CSV_COLUMNS]], dataset, folder, section)


def _write_table(
    table: Table,
    shown: pd.DataFrame | xr.Dataset,
    rows: pd.DataFrame,
    dataset: xr.Dataset,
    folder: Path,
    section: Section,
) -> None:
    stem = blocks.stem(table)
    write_text(
        folder / f"{stem}.tex", blocks.layout(table, shown, blocks.caption(table)).to_latex()
    )
    _write_csv(rows, folder / f"{stem}.csv")
    with replacing(folder / f"{stem}.nc") as partial:
        netcdf.write(partial, dataset.assign_attrs(_provenance(table, section)))


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    index = any(frame.index.names)
    write_text(path, frame.to_csv(index=index, float_format="%.10g", lineterminator="\n"))


def _over_labels(audit: pd.DataFrame, labels: list[str], columns: list[str]) -> xr.Dataset:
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
    for name in columns:
        empty = np.nan if pd.api.types.is_numeric_dtype(audit[name]) else ""
        values = np.full([len(axis) for axis in coords.values()], empty, dtype=object)
        values[tuple(positions)] = audit[name] if labels else audit[name].item()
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
