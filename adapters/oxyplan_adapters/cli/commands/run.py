"""`oxyplan init`, `check` and `run`."""

from typing import Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from oxyplan_adapters.cli.plant_option import PlantName, PlantOption


def init(
    config: ConfigOption = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    plant: PlantOption = PlantName.PAPER,
) -> None:
    """Write a commented configuration file, set up for `oxyplan simulate`."""
    from importlib.resources import files

    from oxyplan_adapters.cli.output import say

    name = "works.toml" if plant is PlantName.WORKS else "sample.toml"
    sample = files("oxyplan_adapters.config").joinpath(name).read_bytes()
    try:
        with config.open("wb" if force else "xb") as file:
            file.write(sample)
    except FileExistsError:
        raise InputError(f"{config} exists already; --force replaces it") from None
    except OSError as error:
        raise InputError(f"cannot write {config}: {error.strerror}") from None
    say(f"Wrote {config}. Edit it for your plant, then run `oxyplan check`.")


def check(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Test the tags, the clock, InfluxDB and the solver. Nothing is written to the plant."""
    from oxyplan_adapters.cli.output import print_json, say
    from oxyplan_adapters.commissioning import check_installation
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.process.logs import start_logging

    start_logging("error", "text")
    findings = check_installation(load_config(config))
    failures = sum(finding.outcome == "failed" for finding in findings)
    if as_json:
        print_json({"ok": not failures, "findings": [finding._asdict() for finding in findings]})
    else:
        for finding in findings:
            outcome = "ok" if finding.outcome == "ok" else finding.outcome.upper()
            say(f"{outcome:8}{finding.subject}: {finding.detail}")
            if finding.remedy:
                say(f"{'':8}To mend it: {finding.remedy}")
        warnings = sum(finding.outcome == "warning" for finding in findings)
        say(f"\n{len(findings)} checks: {failures} failed, {warnings} with a warning.")
    raise typer.Exit(1 if failures else 0)


def run(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Serve: collect, plan, and write what is approved."""
    import asyncio

    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.process.logs import start_logging

    settings = load_config(config)
    start_logging(settings.log.level, settings.log.format)

    from oxyplan_adapters.serving import serve

    asyncio.run(serve(settings))
