"""A backtest as a page for a manager: the saving first, then the charts, then an appendix."""

from html import escape
from pathlib import Path
from typing import Any

from oxyplan.errors import InputError
from oxyplan_adapters.backtest import tables
from oxyplan_adapters.backtest.backtest import Backtest
from oxyplan_adapters.backtest.tables import Table
from oxyplan_adapters.backtest.verdict import title, verdict
from oxyplan_adapters.charts import backtest_figures as figures
from oxyplan_adapters.charts.page import ACCENT, INK

_LOSSES_DRAWN = 5
_LIMITS = (
    "oxyplan's figures are a calculation, not a measurement. They take it that every plan is "
    "approved at once, that each unit follows its setpoint, and that no meter fails."
)
_STYLE = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; color: {INK}; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem }}
h1 {{ margin-bottom: 0 }} h1.appendix {{ margin-top: 4rem; border-top: 1px solid #aab1b7;
  padding-top: 1rem; break-before: page }}
h2 {{ margin: 2rem 0 .3rem; font-size: 1.2rem; break-after: avoid }}
h3 {{ margin: 1.2rem 0 0; font-size: 1rem; break-after: avoid }}
.aside {{ color: #565e65; font-size: .9rem; margin: .2rem 0; white-space: pre-line }}
.verdict {{ border-left: 4px solid {ACCENT}; padding-left: 1rem; margin: 1.2rem 0 }}
.verdict p {{ margin: .3rem 0 }}
.verdict p:first-child {{ font-size: 1.5rem; font-weight: 600; line-height: 1.3 }}
.notes {{ background: #fdf6e3; padding: .6rem 1rem .6rem 2rem }}
table {{ border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25rem .9rem; border-bottom: 1px solid #dde1e4; text-align: right }}
.words {{ text-align: left; white-space: pre-wrap }} tr > :first-child {{ padding-left: 0 }}
.totalled tr:last-child {{ font-weight: 600 }} summary {{ margin-top: 2rem; cursor: pointer }}
"""


def save_report(result: Backtest, path: Path) -> None:
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Backtest: {escape(title(result))}</title><style>{_STYLE}</style>",
        "<h1>What oxyplan would have saved</h1>",
        _aside(title(result)),
        f'<div class="verdict">{"".join(f"<p>{escape(s)}</p>" for s in verdict(result))}</div>',
        _section(tables.saving_by_cause(result), "totalled"),
        _aside(_LIMITS),
        f'<ul class="notes">{notes}</ul>' if notes else "",
        figures.script(),
        *_charts(result),
        *_losses(result),
        _section(tables.variants(result)),
        _section(tables.slips(result)),
        _section(tables.heat_plan_worth(result)),
        '<h1 class="appendix">Appendix</h1>',
        _section(tables.comparison(result)),
        _section(tables.meter_check(result)),
        _section(tables.control_room(result)),
        _section(tables.chances(result)),
    ]
    if result.losses:
        every = _table(tables.loss_list(result, result.losses, ""))
        parts.append(f"<details><summary>Every loss, in order of time</summary>{every}</details>")
    try:
        path.write_text("\n".join(parts), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write the report to {path}: {error.strerror}") from None


def _charts(result: Backtest) -> list[str]:
    parts = []
    if result.saving:
        parts += [
            "<h2>The saving in each shift</h2>",
            _aside("Gas that one shift leaves in store is credited to that shift."),
            _chart(figures.saving_by_shift(result, result.saving), "shifts"),
        ]
    return [
        *parts,
        "<h2>Oxygen lost, adding up over time</h2>",
        _aside("Vented when there was too much, or made up from liquid when there was too little."),
        _chart(figures.losses_adding_up(result), "losses"),
        "<h2>The gasholder</h2>",
        _aside("Oxygen is lost wherever a line touches a red limit. Drag to zoom in."),
        _chart(figures.levels(result), "levels"),
    ]


def _losses(result: Backtest) -> list[str]:
    if not result.losses:
        return []
    largest = sorted(result.losses, key=tables.size_of, reverse=True)[:_LOSSES_DRAWN]
    listed = tables.loss_list(result, largest, "The largest losses")
    parts = [_section(tables.loss_causes(result), "totalled"), _section(listed)]
    for number, (loss, row) in enumerate(zip(largest, listed.rows, strict=True)):
        heading = f"{row[0]}: {loss.nm3:,.0f} Nm³ {row[2]}, as {row[1]}"
        figure = figures.around_loss(result, loss)
        parts += [f"<h3>{escape(heading)}</h3>", _chart(figure, f"loss-{number}")]
    return parts


def _chart(figure: Any, name: str) -> str:
    config = {"displaylogo": False}
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=config, div_id=name))


def _aside(text: str) -> str:
    return f'<p class="aside">{escape(text)}</p>' if text else ""


def _section(table: Table | None, kind: str = "") -> str:
    if table is None:
        return ""
    return f"<h2>{escape(table.title)}</h2>{_table(table, kind)}{_aside(table.legend)}"


def _table(table: Table, kind: str = "") -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = (' class="words"' * (at < table.text_columns) for at in range(len(cells)))
        tagged = (f"<{tag}{k}>{escape(c)}</{tag}>" for c, k in zip(cells, kinds, strict=True))
        return f"<tr>{''.join(tagged)}</tr>"

    rows = row(table.headers, "th") + "".join(row(cells, "td") for cells in table.rows)
    return f'<table class="{kind}">{rows}</table>'
