"""`oxyplan export`: the recorded flows and heat log, as a backtest reads them, and the advice."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    FromOption,
    ToOption,
    plant_time,
)


def export(
    folder: Annotated[
        Path, typer.Argument(help="Where to write flows.csv, heats.csv and advice.csv.")
    ],
    config_path: ConfigOption = DEFAULT_CONFIG,
    start: FromOption = None,
    end: ToOption = None,
) -> None:
    """Write the recorded flows and heat plans, for a backtest. The service may keep running."""
    import shlex

    from oxyplan.service.views.advice import AdviceRow, advice_rows
    from oxyplan_adapters.backtest.writing import FLOWS_FILE, HEATS_FILE, write_recording
    from oxyplan_adapters.cli.output import progress, say
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.sqlite.recording import stored_recording
    from oxyplan_adapters.sqlite.state.store import SqliteStore
    from oxyplan_adapters.web.csv_text import records_csv

    config = load_config(config_path)
    flows, heats, zone = folder / FLOWS_FILE, folder / HEATS_FILE, config.plant.zone
    advice = folder / "advice.csv"
    span = plant_time("--from", start, zone), plant_time("--to", end, zone)
    if taken := [path for path in (flows, heats, advice) if path.exists()]:
        raise InputError(f"{taken[0]} exists already; choose another folder")
    with progress("Exporting"):
        recording = stored_recording(config, config.storage.directory, *span)
        write_recording(config, recording, folder)
    say(f"Wrote {recording.minutes:,} minutes of flows to {flows}.")
    with closing(SqliteStore(config.storage.directory)) as store:
        rows = advice_rows(store.periods(recording.start, recording.end))
    if rows:
        try:
            advice.write_text(records_csv(AdviceRow, rows, zone), encoding="utf-8", newline="")
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        say(f"Wrote {len(rows):,} rows of advice, beside what was done, to {advice}.")
    command = ["oxyplan", "backtest", flows, "--config", config_path]
    if recording.log:
        say(f"Wrote {len(recording.log):,} rows of heat plans to {heats}.")
        command += ["--heats", heats]
    say(f"Next: {shlex.join(map(str, command))}")
