"""A message's remedy in the command's own flags."""

import dataclasses
import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from mcsim._core.remedies import Call, Message, Option

Result = TypeVar("Result")


def worded(message: Any, command: Sequence[str] = ()) -> str:
    """An error, a warning or a note. `command` has the words after `mcsim`."""
    if isinstance(message, Exception) and message.args and isinstance(message.args[0], Message):
        message = message.args[0]
    texts = []
    for part in getattr(message, "parts", [message]):
        if isinstance(part, Option):
            part = _quoted(_words(*part))
        elif isinstance(part, Call):
            part = f"run\n  {_quoted(_changed(command, part.options))}"
        texts.append(str(part))
    return "".join(texts)


def with_worded_notes(result: Result) -> Result:
    return dataclasses.replace(result, notes=[worded(note) for note in result.notes])  # type: ignore[attr-defined, type-var]


def _changed(command: Sequence[str], options: Mapping[str, Any]) -> list[str]:
    replaced, kept, skipping = {_words(name, None)[0] for name in options}, ["mcsim"], False
    for word in command:
        if word.startswith("--"):
            skipping = word.partition("=")[0] in replaced
        if not skipping:
            kept.append(word)
    added = (_words(name, value) for name, value in options.items() if value is not None)
    return kept + [word for words in added for word in words]


def _words(name: str, value: Any) -> list[str]:
    flag = (
        "--month-first" if (name, value) == ("day_first", False) else f"--{name.replace('_', '-')}"
    )
    if value is None or value is True or name == "day_first":
        return [flag]
    if isinstance(value, Mapping):
        each = {key: own if isinstance(own, list) else [own] for key, own in value.items()}
        value = [f"{key}={own}" for key, values in each.items() for own in values]
    values = value if isinstance(value, list) else ["none" if value is False else value]
    return [flag, *map(str, values)]


def _quoted(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
