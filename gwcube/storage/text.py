"""Values as text that other programs read: JSON, and the cells of a spreadsheet."""

import json
import math
from typing import Any


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Ingest takes it off again."""
    return f"'{cell}" if cell.lstrip("' ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any, indent: int | None = None) -> str:
    """Write strict JSON: numpy's types become plain ones, and NaN becomes null."""
    return json.dumps(_plain(value), indent=indent, default=str)
