"""How a result shows in a notebook."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SHOWN_ROWS = 20


def html_summary(headline: str, frames: Iterable[pd.DataFrame] = (), remarks: Iterable[str] = ()) -> str:
    """A headline, the first rows of some tables, and a list. All text is escaped."""
    parts = [f"<p><strong>{escape(headline)}</strong></p>"]
    for frame in frames:
        if len(frame):
            shown = frame.head(SHOWN_ROWS).astype(object)
            parts.append(shown.where(shown.notna(), "").map(_cell).to_html(index=False, border=0))
        if len(frame) > SHOWN_ROWS:
            parts.append(f"<p>and {len(frame) - SHOWN_ROWS:,} more</p>")
    if items := "".join(f"<li>{escape(remark)}</li>" for remark in remarks):
        parts.append(f"<ul>{items}</ul>")
    # The classes keep Jupyter from typesetting what stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)
