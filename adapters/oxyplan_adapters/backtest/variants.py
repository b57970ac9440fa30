"""The same days again with a changed configuration or heat plan, side by side on all cores."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from itertools import count
from multiprocessing import get_context
from typing import Any, NamedTuple

from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.evaluate.results import Outcome
from oxyplan.plant.site import Site
from oxyplan.records import describe
from oxyplan_adapters.backtest.backtest import (
    RIVALS_WEIGHT,
    Backtest,
    Progress,
    repeatably,
    run_backtest,
    troubles,
)
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.site import site_document
from oxyplan_adapters.backtest.trial import Trial
from oxyplan_adapters.files.parsing.text import listed, quoted

_FORM = "write it as NAME:KEY=VALUE[,KEY=VALUE], as in bigger:holder.max_nm3=60000"
# A comma that is followed by a key and "=", and lies in no list or table.
_NEXT_CHANGE = re.compile(r",(?=[^=,{}]+=)(?![^{]*\})")
_PROGRESS_SECONDS = 0.5
# In a worker process: the minutes that each run has done.
_done: Any = None


class Study(NamedTuple):
    """A trial, and by name its variants and those with another heat plan."""

    trial: Trial
    variants: Mapping[str, Trial]
    heat_plans: Mapping[str, Trial]


def parse_variants(site: Site, entries: Sequence[str]) -> dict[str, Site]:
    variants: dict[str, Site] = {}
    for entry in entries:
        name, _, changes = (part.strip() for part in entry.partition(":"))
        if not name or "=" in name or "=" not in changes:
            raise InputError(f"--variant {quoted(entry)}: {_FORM}")
        if name in variants:
            raise InputError(f"--variant: the name {quoted(name)} is given twice")
        document = site_document(site)
        try:
            for change in _NEXT_CHANGE.split(changes):
                key, _, text = (part.strip() for part in change.partition("="))
                _set(document, re.sub(r"\[([^\]]*)\]", r".\1", key).split("."), _value(text))
            variants[name] = Site.model_validate(document)
        except ValidationError as error:
            raise InputError(f"--variant {name}: {describe(error)}") from None
        except ValueError as error:
            raise InputError(f"--variant {name}: {error}") from None
        if variants[name].plant != site.plant:
            raise InputError(
                f"--variant {name}: [plant] must stay as it is, to compare the same time"
            )
        if variants[name].consumers != site.consumers:
            raise InputError(f"--variant {name}: the users must stay those of the flows")
    return variants


def _value(text: str) -> object:
    """As in the configuration, but a word needs no quotes."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _set(table: Any, path: Sequence[str], value: object) -> None:
    key, *rest = path
    for place in _places(table, key):
        old = table.get(place) if isinstance(table, dict) else table[place]
        if rest:
            table[place] = list(old) if isinstance(old, tuple) else {} if old is None else old
            _set(table[place], rest, value)
        elif isinstance(value, bool) and type(old) in (int, float):
            raise ValueError(f"{key}: must be a number, not true or false")
        else:
            table[place] = value


def _places(table: object, key: str) -> Iterator[str | int]:
    """An entry of a list goes by its name, or by its number from 1. `*` is every entry."""
    if isinstance(table, dict):
        yield from list(table) if key == "*" else [key]
        return
    if not isinstance(table, list):
        raise ValueError(f"there is no {quoted(key)} within a plain value")
    names = [each.get("name") if isinstance(each, dict) else None for each in table]
    if key == "*":
        yield from range(len(table))
    elif key in names:
        yield names.index(key)
    elif key.isdecimal() and 1 <= int(key) <= len(table):
        yield int(key) - 1
    else:
        known = listed(name or str(number) for number, name in enumerate(names, 1))
        raise ValueError(f"there is no {quoted(key)}; there are {known or 'none'}")


def run_study(study: Study, progress: Progress) -> Backtest:
    trial, variants, heat_plans = study
    others = [*variants.values(), *heat_plans.values()]
    if not others:
        return run_backtest(trial, progress)
    # A fork would copy the locks of the progress bar's thread.
    context = get_context("spawn")
    done = context.Array("d", 1 + len(others), lock=False)
    total = trial.minutes * (len(done) + RIVALS_WEIGHT)
    with ProcessPoolExecutor(min(len(done), _cores()), context, _share, (done,)) as pool:
        whole = pool.submit(_run_whole, trial)
        jobs = [pool.submit(_run_alone, each, place) for place, each in enumerate(others, 1)]
        every: list[Future[Any]] = [whole, *jobs]
        try:
            while (state := wait(every, _PROGRESS_SECONDS, FIRST_EXCEPTION)).not_done:
                for job in state.done:
                    job.result()
                progress(sum(done), total)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    result, runs = whole.result(), iter(job.result() for job in jobs)
    notes, outcomes = list(result.notes), []
    for names in (variants, heat_plans):
        own = dict(zip(names, runs, strict=False))
        outcomes.append({name: outcome for name, (outcome, _) in own.items()})
        notes += [f"With {name}: {note}" for name, (_, said) in own.items() for note in said]
    return replace(result, variants=outcomes[0], other_heat_plans=outcomes[1], notes=notes)


def _cores() -> int:
    affinity: Callable[[int], set[int]] | None = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _share(done: object) -> None:
    global _done
    _done = done


def _run_whole(trial: Trial) -> Backtest:
    return run_backtest(trial, lambda done, total: _done.__setitem__(0, done))


def _run_alone(trial: Trial, place: int) -> tuple[Outcome, list[str]]:
    minutes = count(1)
    with repeatably():
        served = run_service(trial, lambda: _done.__setitem__(place, next(minutes)))
        return served.outcome(), troubles(trial, served)
