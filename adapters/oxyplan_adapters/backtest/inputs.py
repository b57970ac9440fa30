"""From a plant's files to all the trials that are asked for."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

from oxyplan.errors import InputError
from oxyplan.plant.power_prices import PriceSpan
from oxyplan_adapters.backtest.backtest import NO_PLAN, PERFECT_PLAN
from oxyplan_adapters.backtest.hindsight import perfect_plan
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_trial, with_heat_log, with_site
from oxyplan_adapters.backtest.trial import DeclaredStop
from oxyplan_adapters.backtest.variants import Study, parse_variants
from oxyplan_adapters.backtest.writing import (
    CONFIG_FILE,
    FLOWS_FILE,
    HEATS_FILE,
    PRICES_FILE,
    STOPS_FILE,
)
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.parsing.text import read_bytes
from oxyplan_adapters.files.prices import MAX_PRICE_BYTES
from oxyplan_adapters.files.stops import read_stops


class Files(NamedTuple):
    flows: Sequence[Path]
    heats: Path | None
    stops: Path | None
    prices: Path | None
    config: Path | None

    def found(self) -> Self:
        """A folder in place of the flows gives each of its files that is not named otherwise."""
        folder, *others = self.flows
        if others or not folder.is_dir():
            return self

        def or_own(named: Path | None, name: str) -> Path | None:
            return named or (folder / name if (folder / name).exists() else None)

        return self._replace(
            flows=[folder / FLOWS_FILE],
            heats=or_own(self.heats, HEATS_FILE),
            stops=or_own(self.stops, STOPS_FILE),
            prices=or_own(self.prices, PRICES_FILE),
            config=or_own(self.config, CONFIG_FILE),
        )


def study_of(
    config: Config,
    files: Files,
    options: FileOptions,
    span: tuple[float | None, float | None],
    variants: Sequence[str],
    heat_plan_worth: bool,
) -> tuple[Study, list[str]]:
    """Also says how the files were understood."""
    sites = parse_variants(config, variants)
    stops = _declared_stops(config, files.stops, options)
    prices, notes = _listed_prices(config, files.prices)
    read = read_recording(config, files.flows, files.heats, options)
    recording, notes = read.recording, read.notes + notes
    trial = recorded_trial(config, recording, *span, notes, stops=stops, prices=prices)
    changed = {name: with_site(trial, site, recording) for name, site in sites.items()}
    plans = {}
    if heat_plan_worth:
        if not recording.log:
            raise InputError("--heat-plan-worth needs a heat log; name it with --heats")
        plans[NO_PLAN] = with_heat_log(trial, recording, None)
        if any(row.actual_start for row in recording.log):
            plans[PERFECT_PLAN] = with_heat_log(trial, recording, perfect_plan(recording.log))
        else:
            trial.notes.append("The heat log has no actual times, so no perfect plan can be made.")
    return Study(trial, changed, plans), read.summary


def _declared_stops(config: Config, path: Path | None, options: FileOptions) -> list[DeclaredStop]:
    if path is None:
        return []
    machines = [unit.name for units in (config.asus, config.compressors) for unit in units]
    units, zone = [*machines, *config.stoppable_users], options.zone or config.plant.zone
    stops = read_stops(path, units, zone, day_first=options.day_first, encoding=options.encoding)
    return [DeclaredStop(*each) for each in stops]


def _listed_prices(config: Config, path: Path | None) -> tuple[tuple[PriceSpan, ...], list[str]]:
    """From that file, or else from the configured one; and notes."""
    if (economics := config.economics) is None:
        if path:
            raise InputError(f"{path} is of no use: the configuration has no [economics]")
        return (), []
    if path is None:
        if (path := economics.power_price_file) is None:
            return (), []
        if not path.exists():
            return (), [f"There is no {path.name}, so power is priced by the configured tariff."]
    data = read_bytes(path, MAX_PRICE_BYTES)
    return tuple(economics.read_prices(data, str(path), config.plant.zone).spans), []
