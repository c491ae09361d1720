"""A summary as HTML. It takes the notebook's own colours, and text from a survey is always escaped."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from krigeflow.report.summary import Lines

_CELL = "text-align:left;vertical-align:top;padding:2px 8px;overflow-wrap:anywhere"
_MOST = 30  # lines, and warnings


def card(title: str, lines: Lines, pictures: Mapping[str, bytes], warnings: Sequence[str] = ()) -> str:
    """`pictures` are PNG, by their descriptions."""
    lines = lines if len(lines) <= _MOST else [*lines[: _MOST - 3], ("", "…"), *lines[-2:]]
    rows = "".join(
        f'<tr><th style="{_CELL};white-space:nowrap">{escape(label)}</th><td style="{_CELL}">{escape(text)}</td></tr>'
        for label, text in lines
    )
    listed = "".join(f"<li>{escape(each)}</li>" for each in warnings[:_MOST]) + "<li>…</li>" * (len(warnings) > _MOST)
    count = f"{len(warnings):,} warning{'s' * (len(warnings) > 1)}"
    details = f"<details><summary>{count}</summary><ul>{listed}</ul></details>" * bool(warnings)
    images = "".join(
        f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}" '
        'style="width:440px;max-width:100%;height:auto;margin:0">'
        for description, png in pictures.items()
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        'style="display:flex;flex-wrap:wrap;gap:12px;align-items:flex-start">'
        f'<div style="flex:1 1 320px;max-width:560px"><b>{escape(title)}</b>'
        f'<table style="margin:6px 0;table-layout:auto">{rows}</table>{details}</div>{images}</div>'
    )
