# SPDX-License-Identifier: GPL-2.0-or-later
"""The cn-gis Processing provider.

The engine's libraries clash with the numpy and GDAL that QGIS has loaded, so every algorithm
runs the command line in a Python of its own.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin(iface)
