"""Exact SCS curve numbers and storm runoff from GIS layers."""

import lazy_loader

# Names load on first use, so that `cn-gis --help` waits for no numerical library.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
