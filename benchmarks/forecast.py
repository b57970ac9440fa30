"""Walk-forward error against the better baseline, coverage and CPU time."""

import time
from datetime import UTC

from threadpoolctl import threadpool_limits

from oxyplan.forecast.backtest import BLOCK_S, backtest, coverage, score
from oxyplan.forecast.training import retrain
from oxyplan_adapters.cli.output import print_table, progress, say
from oxyplan_adapters.files.history import read_history
from tests.support import furnaces
from tests.support.needs import SHARED_DATA

DAYS = 183
SEED = 101
REAL = SHARED_DATA / "history" / "furnace-oxygen.csv"


def row(name, blocks, seconds):
    error = score(blocks).wape
    baselines = [score(blocks, baseline).wape for baseline in ("last hour", "previous shift")]
    shares = (f"{share:.2%}" for share in (error, *baselines))
    return name, *shares, f"{error / min(baselines):.2f}", f"{coverage(blocks):.1%}", seconds


def timed(series, kind="gp", lead_s=0):
    began = time.process_time()
    blocks = backtest(series, UTC, kind, lead_s=lead_s)
    return blocks, f"{time.process_time() - began:.1f}"


def real_rows():
    series = read_history(REAL).column("O2_FLOW")
    for name, kind, lead_s in (
        ("real", "gp", 0),
        ("30 min ahead", "gp", 1800),
        ("paper", "paper", 0),
    ):
        blocks, seconds = timed(series, kind, lead_s)
        yield row(name, blocks, seconds)
        yield row("  last 40 %", blocks[len(blocks) * 6 // 10 :], "")


def generated_rows():
    with progress("Generated furnaces") as advance:
        for done, family in enumerate(furnaces.FAMILIES):
            advance(done, len(furnaces.FAMILIES))
            yield row(family.__name__, *timed(furnaces.history(family, DAYS, SEED)))
    yield row("steady, 1 min", *timed(furnaces.history(furnaces.steady, DAYS, SEED, 60)))


def retraining_seconds():
    series = furnaces.history(furnaces.erratic, 120, step_s=900)
    began = time.process_time()
    retrain(series, now=series.times[-1], horizon_s=BLOCK_S, lead_s=1800, kind="gp", previous=None)
    return time.process_time() - began


def main():
    headers = ("history", "WAPE", "last hour", "prev. shift", "ratio", "covers", "CPU s")
    if REAL.exists():
        print_table(headers, list(real_rows()), title="A real furnace, four months")
    else:
        say("The real furnace's history is not distributed with the project, and is left out.")
    print_table(headers, list(generated_rows()), title="Generated, six months each")
    say("Aims: a ratio of 0.95 or less to the better baseline, 92 to 98 % covered, under 30 s.")
    say(f"One retraining on 120 days takes {retraining_seconds():.2f} s of CPU.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
