"""Messages that carry their remedy as data, so that a command can word it with its own flags."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Option(NamedTuple):
    """An option to mention, with its value unless that is None."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return f"{self.name}={'' if self.value is None else repr(self.value)}"


class Call(NamedTuple):
    """The caller's own call with these options. One whose value is None is to be left out."""

    options: Mapping[str, Any]

    def __str__(self) -> str:
        added = [str(Option(*item)) for item in self.options.items() if item[1] is not None]
        dropped = [f"leave out {name}=" for name, value in self.options.items() if value is None]
        return " and ".join([f"add {', '.join(added)}", *dropped] if added else dropped)


class Message(str):
    """Text as Python's callers read it, with its `parts`. `+` keeps them; an f-string does not."""

    parts: tuple[str | Option | Call, ...]

    def __new__(cls, *parts: str | Option | Call) -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(own for part in parts for own in getattr(part, "parts", [part]))
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def option(name: str, value: Any = None) -> Message:
    return Message(Option(name, value))


def call(**options: Any) -> Message:
    return Message(Call(options))


def joined(separator: str, texts: Iterable[str]) -> str:
    """`str.join`, which keeps the remedies."""
    return functools.reduce(lambda left, right: left + separator + right, [*texts] or [""])
