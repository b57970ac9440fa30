"""`oxyplan forecast`: the next horizon, or the walk-forward record."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oxyplan_adapters.cli.file_options import (
    BadOption,
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    GoodOption,
    ProductionDayOption,
    TimeZoneOption,
    zone_named,
)
from oxyplan_adapters.cli.options import JsonOption, PlotOption
from oxyplan_adapters.cli.output import progress, warn


class ForecasterName(StrEnum):
    gp = "gp"
    paper = "paper"


def forecast(
    history_file: Annotated[
        Path, typer.Argument(metavar="HISTORY", help="A historian's export, CSV or a workbook.")
    ],
    column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The flow's column or tag, if there are several."),
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Forecast every past block from earlier data.")
    ] = False,
    model: Annotated[
        ForecasterName, typer.Option(help="The default Gaussian process, or the paper's.")
    ] = ForecasterName.gp,
    time_zone: TimeZoneOption = None,
    day_first: DayFirstOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    good: GoodOption = None,
    bad: BadOption = None,
    production_day: ProductionDayOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Forecast a flow's mean over the next 8 hours, or test the forecast on its past."""
    from threadpoolctl import threadpool_limits

    from oxyplan_adapters.files.history import read_history
    from oxyplan_adapters.files.parsing.text import listed

    with progress("Reading") as advance:
        history = read_history(
            history_file,
            columns=None if column is None else [column],
            zone=zone_named(time_zone),
            day_first=day_first,
            encoding=encoding,
            decimal=decimal,
            good=good or (),
            bad=bad or (),
            production_day=production_day,
            progress=advance,
        )
    if column is None and len(history.series) > 1:
        raise history.source.error(f"choose one of {listed(history.series)} with --column")
    name = next(iter(history.series)) if column is None else history.name_of(column)
    history = history.with_flows(name)
    for line in history.summary:
        warn(line)
    # Imported late, so that a bad file is refused without waiting for scikit-learn.
    from oxyplan_adapters.cli.forecast_report import report_backtest, report_outlook

    report = report_backtest if backtest else report_outlook
    # The matrices are small, so more threads only get in each other's way.
    with threadpool_limits(1):
        report(history, name, model.value, plot, as_json)
