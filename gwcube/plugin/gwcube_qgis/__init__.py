"""gwcube in QGIS's Processing Toolbox. This package runs on QGIS's own Python, which may be as old as 3.9."""

from typing import Any


def classFactory(_interface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
