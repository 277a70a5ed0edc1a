"""Labels as text, and text made safe for each format, so that it is shown and never obeyed."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∞": r"\infty", "√": r"\surd"}
_LATEX = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    # After a row's closing \\, a bare [ or * would be read as an option of it.
    | {sign: "{" + sign + "}" for sign in "[]*`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"†": r"\dag{}", "‡": r"\ddag{}", "§": r"\S{}", "\N{MINUS SIGN}": "$-$"}
    | {sign: f"${command}$" for sign, command in _SYMBOLS.items()}
    | {
        unicodedata.lookup(
            f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER "
            + name.upper().replace("LAMBDA", "LAMDA")
        ): f"$\\{name}$"
        for name in _GREEK.split()
    }
)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def label_text(label: Any) -> str:
    """Write a label: 0.30000000000000004 as 0.3, 200.0 as 200, and a missing one as nothing."""
    if pd.api.types.is_scalar(label) and pd.isna(label):
        return ""
    if isinstance(label, float | np.floating):
        return f"{label + 0.0:.10g}"
    return one_line(str(label))


def label_key(label: Any) -> float | str:
    """What two labels share if they mean the same: "0.10" and 0.1, or "TRUE" and True."""
    text = unicodedata.normalize("NFKC", label_text(label)).replace("\N{MINUS SIGN}", "-").strip()
    if is_number(text):
        return float(f"{float(text):.10g}")
    return text.lower() if text.lower() in ("true", "false") else text


def named(name: Any, label: Any, *, always: bool = False) -> str:
    """A label with its dimension's name, unless it is a word that speaks for itself."""
    text = label_text(label)
    bare = isinstance(label, Real | np.bool_) or is_number(text)
    return f"{label_text(name)} = {text}" if name and text and (always or bare) else text


def heading(names: Iterable[str], labels: Iterable[Any]) -> str:
    """Name a panel or a line, as in "dm, nobs = 200"."""
    pairs = zip(names, labels, strict=True)
    return ", ".join(filter(None, (named(n, label, always=n != "outcome") for n, label in pairs)))


def one_line(text: str) -> str:
    """Replace line breaks and terminal control codes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def markdown(text: str) -> str:
    # An underscore inside a word and a bracket that starts no link are inert, and stay readable.
    return re.sub(r"[\\`*|<>&~$#]|(?<!\w)_|_(?![^\W_])|(?<=\])[(\[:]", r"\\\g<0>", text)


def latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in text)
    escaped = re.sub(r"(?<![\w)-])-(?=\.?\d)", "$-$", escaped)
    return re.sub("-(?=-)", "-{}", escaped)


def spreadsheet(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula."""
    first_word = text.split(" ")[0]
    return "'" + text if text[:1] in tuple("=+-@") and not is_number(first_word) else text


def plot_text(text: str) -> str:
    """Keep Matplotlib from taking text between dollar signs for mathematics."""
    return text.replace("$", r"\$")
