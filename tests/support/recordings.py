"""Recordings that the simulator makes, in the shape that a plant's energy system would hold."""

import tomli_w

from oxyplan_adapters.backtest.recording import Recording
from oxyplan_adapters.backtest.simulated import START, TroubledPlant, record, simulator_site
from oxyplan_adapters.backtest.writing import CONFIG_FILE, write_recording
from oxyplan_adapters.simulator.site import simulated_site

LEAST_MOVE_SECONDS = 10 * 60


def generated_recording(days, seed=0, *, real_slips=True):
    recording = record(TroubledPlant(START, seed, real_slips=real_slips), simulator_site(), days)
    flows = {name: values.round() for name, values in recording.flows.items()}
    return Recording(recording.start, flows, converters_log(recording.log))


def converters_log(whole):
    """It has the converters' tasks only, and passes over small changes of plan."""
    log, told = [], {}
    for row in whole:
        last = told.get(row.key)
        if row.oxygen_nm3 and (last is None or _is_news(row, last)):
            minutes = last.minutes if last else row.minutes
            log.append(row._replace(minutes=minutes, transfer_minutes=0, release=None, features={}))
            told[row.key] = log[-1]
    return log


def _is_news(row, last):
    facts = [(r.actual_start, r.actual_end, r.cancelled, r.machine, r.cast) for r in (row, last)]
    return facts[0] != facts[1] or abs(row.start - last.start) >= LEAST_MOVE_SECONDS


def save(recording, folder, **tables):
    """With its configuration. Its shop takes no schedule, since what is recorded has happened."""
    write_recording(simulator_site(), recording, folder)
    document = simulated_site("opc.tcp://127.0.0.1:4840")
    document["plant"]["name"] = "Example plant"
    document["steel_shop"] = {"nominal_nm3_h": 92_000}
    (folder / CONFIG_FILE).write_text(tomli_w.dumps(document | tables), encoding="utf-8")
    return folder
