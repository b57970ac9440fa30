"""The look that all charts share, and the file they are saved to."""

import html
from pathlib import Path
from typing import Any

from oxyplan.errors import InputError

INK = "#22272b"
MUTED = "#7b848c"
ACCENT = "#2c5f8a"
BAND = "rgba(44, 95, 138, 0.18)"
LIMIT = "#b3261e"
SERIES = (ACCENT, "#5f8f6b", "#8a6fa8", "#b08a3e", "#4f9aa8", MUTED)


def label(text: str) -> str:
    """Plotly reads a subset of HTML in labels, so users' text is escaped."""
    return html.escape(text, quote=False)


def save(figure: Any, path: Path) -> None:
    figure.update_layout(template="plotly_white", colorway=SERIES, font_color=INK)
    try:
        figure.write_html(path, include_plotlyjs=True, config={"displaylogo": False})
    except OSError as error:
        raise InputError(f"cannot write the chart to {path}: {error.strerror}") from None
