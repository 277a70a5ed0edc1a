"""Papers to reproduce: those that are built in, and the parts to write your own."""

import importlib
from typing import Any

import lazy_loader

from mcsim.papers._catalogue import built_in_names as _built_in_names

# The names are listed in __init__.pyi, and imported on first use. Each folder is a study.
_listed, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__ += _built_in_names()


def __getattr__(name: str) -> Any:
    if name in _built_in_names():
        return importlib.import_module(f"{__name__}.{name}")
    return _listed(name)


def __dir__() -> list[str]:
    return sorted(__all__)
