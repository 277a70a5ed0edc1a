"""Printed values, read with the digits that were printed."""

import os
from decimal import Decimal
from typing import TypeAlias

import pandas as pd

from mcsim._core.errors import InputError
from mcsim.report._text import is_number, label_text

Printed: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_printed(published: Printed) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Return the labels as they were written, the values, and the decimals of each."""
    if isinstance(published, pd.DataFrame):
        frame = published.reset_index(drop=not any(published.index.names))
    else:
        frame = pd.read_csv(published, dtype=str, keep_default_na=False)
    if "value" not in frame or frame.empty:
        raise InputError(
            "the printed values need one row a cell, with its labels and a column 'value'; "
            f"there are {len(frame)} rows, with the columns {list(frame)}"
        )
    texts = frame["value"].map(label_text).str.strip()
    for row, text in enumerate(texts, 1):
        if not is_number(text):
            raise InputError(f"printed value number {row} is {text!r}, which is not a number")
    digits = texts.map(lambda text: -int(Decimal(text).as_tuple().exponent))
    if frame["value"].dtype.kind == "f":  # Floats have lost their trailing zeros.
        digits[:] = digits.max()
    return frame.drop(columns="value"), texts.astype(float), digits
