"""Monte Carlo studies of forecast evaluation."""

import lazy_loader

from mcsim._version import __version__ as __version__

# The names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
