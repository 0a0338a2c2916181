"""How models and results show themselves at a prompt and in a notebook."""

from collections.abc import Mapping
from html import escape
from typing import Any

_ROWS, _ITEMS = 10, 6
_UNSHOWN = ("gwcube_kind", "gwcube_version", "notices", "reasons")


def _text(value: Any) -> str | None:
    """Format a value for one line, or give None if it is empty or too large."""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, str | int):
        return str(value) or None
    if isinstance(value, list | tuple) and value and all(isinstance(item, str | int | float) for item in value):
        items = [_text(item) or "" for item in value]
        return ", ".join(items if len(items) <= _ITEMS else [*items[:2], "...", items[-1]])
    return None


class Readable:
    """A result that shows the short entries of its `summary`, its reasons and notices, and its tables' first rows."""

    def _parts(self) -> tuple[dict[str, str], list[str], dict[str, Any]]:
        found = self.summary  # type: ignore[attr-defined]
        summary: Mapping[str, Any] = found() if callable(found) else found
        texts = {key.replace("_", " "): _text(value) for key, value in summary.items() if key not in _UNSHOWN}
        remarks = [*summary.get("reasons", ()), *summary.get("notices", ())]
        tables = {name: value for name, value in vars(self).items() if hasattr(value, "to_html")}
        return {name: text for name, text in texts.items() if text}, remarks, tables

    def __repr__(self) -> str:
        facts, remarks, tables = self._parts()
        facts |= {f".{name}": f"a table of {len(table):,} rows" for name, table in tables.items()}
        width = max(map(len, facts), default=0)
        lines = [f"  {name:<{width}}  {text}" for name, text in facts.items()]
        return "\n".join([type(self).__name__, *lines, *(f"  - {remark}" for remark in remarks)])

    def _repr_html_(self) -> str:
        facts, remarks, tables = self._parts()
        left = 'style="text-align: left"'
        rows = (
            f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts.items()
        )
        parts = [f"<b>{type(self).__name__}</b><table>{''.join(rows)}</table>"]
        parts += ["<ul>", *(f"<li>{escape(remark)}</li>" for remark in remarks), "</ul>"]
        for name, table in tables.items():
            shown = table.head(_ROWS).drop(columns="geometry", errors="ignore").to_html(index=False, float_format=_text)
            parts.append(f"<details><summary><code>.{name}</code>, {len(table):,} rows</summary>{shown}</details>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
