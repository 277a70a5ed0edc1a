"""Labels as text, and text made safe for each format, so that it is shown and never obeyed."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mcsim.report._formatted import Formatted

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# A number, perhaps with its marks, and with a second one in brackets; it can name no cell.
_ESTIMATE = re.compile(rf"{_NUMBER.pattern}[%*†‡§ ]*( [(\[]{_NUMBER.pattern}[%*†‡§]*[)\]])*")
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
    return one_line(label if isinstance(label, Formatted) else str(label))


def label_key(label: Any) -> float | str:
    """What two labels share if they mean the same: "0.10" and 0.1, or "TRUE" and True."""
    text = unicodedata.normalize("NFKC", label_text(label)).replace("\N{MINUS SIGN}", "-").strip()
    if is_number(text):
        return float(f"{float(text):.10g}")
    return text.lower() if text.lower() in ("true", "false") else text


class Wording:
    """What to show for dimensions and their labels, in place of their own names."""

    def __init__(self, labels: Mapping[Any, str] | None = None) -> None:
        self._words = {self.key(key): text for key, text in (labels or {}).items()}

    @staticmethod
    def key(given: Any) -> Any:
        return tuple(map(label_key, given)) if isinstance(given, tuple) else label_key(given)

    def name(self, name: Any) -> str:
        return label_text(self._words.get(label_key(name), name) if self._words else name)

    def label(self, name: Any, label: Any) -> str:
        if not self._words:
            return label_text(label)
        own = self._words.get(label_key(label), label)
        return label_text(self._words.get(self.key((name, label)), own))

    def named(self, name: Any, label: Any, *, always: bool = False) -> str:
        """A label with its dimension's name, unless it is a word that speaks for itself."""
        text = self.label(name, label)
        if text != label_text(label):
            always = is_number(text)
        elif isinstance(label, Real | np.bool_) or is_number(text):
            always = True
        return joined(" = ", [self.name(name), text]) if name and text and always else text

    def heading(self, names: Iterable[str], labels: Iterable[Any]) -> str:
        """Name a panel or a line, as in "dm, nobs = 200"."""
        pairs = zip(names, labels, strict=True)
        return joined(", ", [self.named(n, label, always=n != "outcome") for n, label in pairs])


heading = Wording().heading


def joined(separator: str, texts: Iterable[str]) -> str:
    """Join the texts that are not empty, keeping any formatting."""
    kept = [text for text in texts if text]
    if not any(isinstance(text, Formatted) for text in kept):
        return separator.join(kept)
    forms = (form(separator).join(map(form, kept)) for form in (latex, markdown))
    return Formatted.of(separator.join(kept), next(forms), next(forms), tuple(kept))


def bold(text: str) -> str:
    return Formatted.of(text, rf"{{\bfseries\boldmath {latex(text)}}}", f"**{markdown(text)}**")


def one_line(text: str) -> str:
    """Replace line breaks and terminal control codes."""
    return text if isinstance(text, Formatted) else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def markdown(text: str) -> str:
    if isinstance(text, Formatted):
        return text.markdown
    # An underscore inside a word and a bracket that starts no link are inert, and stay readable.
    return re.sub(r"[\\`*|<>&~$#]|(?<!\w)_|_(?![^\W_])|(?<=\])[(\[:]", r"\\\g<0>", text)


def latex(text: str) -> str:
    if isinstance(text, Formatted):
        return text.latex
    escaped = "".join(_LATEX.get(sign, sign) for sign in text)
    escaped = re.sub(r"(?<![\w)-])-(?=\.?\d)", "$-$", escaped)
    return re.sub("-(?=-)", "-{}", escaped)


def spreadsheet(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula."""
    is_formula = text.lstrip()[:1] in tuple("=+-@") and not _ESTIMATE.fullmatch(text)
    return "'" + text if is_formula else text


def plot_text(text: str) -> str:
    """Keep Matplotlib from taking text between dollar signs for mathematics."""
    return text.replace("$", r"\$")
