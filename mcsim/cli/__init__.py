"""The `mcsim` command."""

import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mcsim._core.errors import McsimError
from mcsim._version import __version__
from mcsim.cli._wording import worded

# From each command to its function in the module of the same name.
_COMMANDS = {
    "list": "list_studies",
    "reproduce": "reproduce",
    "package": "package",
    "run": "run",
    "merge": "merge",
    "show": "show",
    "evaluate": "evaluate",
    "compare": "compare",
    "calibrate": "calibrate",
    "backtest": "backtest",
}
# Their messages name flags. What a script calls under `mcsim run` speaks of arguments.
_READING_TABLES = ("evaluate", "compare", "calibrate", "backtest")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command; the status is 0 on success, and 2 for a wrong call or bad input."""
    import cyclopts

    for console, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        if isinstance(console, io.TextIOWrapper):  # Not every locale has every user's letters.
            console.reconfigure(errors=errors)
    tokens = [*(sys.argv[1:] if arguments is None else arguments)]  # `list` is a module here.
    app = cyclopts.App(
        name="mcsim",
        help="Monte Carlo studies of forecast evaluation.",
        version=__version__,
        help_format="plaintext",
        default_parameter=cyclopts.Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    asked = [tokens[0]] if tokens and tokens[0] in _COMMANDS else _COMMANDS
    for position, name in enumerate(asked):
        module = importlib.import_module(f"mcsim.cli.{name}")
        app.command(getattr(module, _COMMANDS[name]), name=name, sort_key=position)

    def tell(kind: str, message: Any) -> None:
        """A message may quote a file, whose control codes must not reach the terminal."""
        text = worded(message, tokens) if tokens and tokens[0] in _READING_TABLES else str(message)
        text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", text)
        print(f"mcsim: {kind}: {text}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **options: tell("warning", message)
            # joblib replaces a worker that has grown, between two tasks; nothing is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            app(_file_first(tokens), exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (cyclopts.CycloptsError, McsimError, OSError) as error:
        tell("error", error)
        return 2
    except KeyboardInterrupt:
        print("mcsim: interrupted; the same command goes on from what was saved", file=sys.stderr)
        return 130
    return 0


def _file_first(tokens: list[str]) -> list[str]:
    """`backtest --var v FILE` is a released call, though --var takes several columns."""
    if tokens[:1] != ["backtest"] or not tokens[1:] or not tokens[1].startswith("--"):
        return tokens
    several = ("--var", "--es", "--volatility")
    for k in range(2, len(tokens)):
        follows = tokens[k - 2] in several or tokens[k - 1].rpartition("=")[0] in several
        if follows and (tokens[k] == "-" or os.path.exists(tokens[k])):
            return [tokens[0], tokens[k], *tokens[1:k], *tokens[k + 1 :]]
    return tokens
