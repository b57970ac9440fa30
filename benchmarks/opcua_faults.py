"""Samples sent and received through faults of the server and the network, on both stacks.

One tag has a history on the server and one has none. Both count up while the server can be told to.
"""

import asyncio
import logging
import tempfile

from tests.support.opcua_peer import NAMESPACE, STACKS, Peer, variable
from tests.support.opcua_rig import Cable, collecting, signal, until

CHANGES_PER_SECOND = 20
OUTAGE_SECONDS = 8
TAGS = ("kept", "plain")


class Trial:
    def __init__(self, peer, cable):
        self.peer, self.cable, self.sent = peer, cable, 0

    async def start(self, *namespaces):
        nodes = [
            variable("kept", float(self.sent), history=10_000),
            variable("plain", float(self.sent)),
        ]
        await asyncio.to_thread(self.peer.start, nodes, [*namespaces, NAMESPACE])

    async def send(self, seconds):
        for _ in range(round(seconds * CHANGES_PER_SECOND)):
            self.sent += 1
            self.peer.ask("set", changes=[[tag, float(self.sent), None, None] for tag in TAGS])
            await asyncio.sleep(1 / CHANGES_PER_SECOND)


async def reset(trial):
    trial.cable.reset()
    await trial.send(OUTAGE_SECONDS)
    trial.cable.mend()


async def pulled_cable(trial):
    trial.cable.pull()
    await trial.send(OUTAGE_SECONDS)
    trial.cable.mend()


async def stall(trial):
    with trial.peer.stalled():
        await asyncio.sleep(OUTAGE_SECONDS)


async def restart_shifted(trial):
    trial.peer.kill()
    await trial.start("urn:example:newcomer")


async def measure(trial, fault):
    """Prints one row. False if a sample is missing where no gap is on record."""
    settings = trial.peer.settings(endpoint=trial.cable.endpoint, publish_seconds=0.5)
    async with collecting(settings, *map(signal, TAGS)) as got:
        first = trial.sent
        await trial.send(1.5)
        await got.sees("plain", trial.sent)
        await fault(trial)
        resumed = await until(lambda: got.connected and got.of("plain")[-1].value == trial.sent)
        await trial.send(2.5)
        await got.sees("plain", trial.sent)
        sent = trial.sent - first
        row, accounted = f"{trial.peer.stack:12}{fault.__name__:17}{resumed:10.1f}{sent:6}", True
        for tag in TAGS:
            received, gap = len(set(got.values(tag)) - {first}), got.gap_seconds(tag)
            row += f"{received:10}{gap:8.1f}"
            accounted &= sent - received <= gap * CHANGES_PER_SECOND
    print(row, flush=True)
    return accounted


async def main():
    logging.disable(logging.WARNING)
    print(f"{'':45}{'with history':>18}{'without':>18}")
    print(f"{'':29}{'resume, s':>10}{'sent':>6}" + f"{'received':>10}{'gap, s':>8}" * 2)
    accounted = []
    for stack in STACKS:
        with tempfile.TemporaryDirectory() as folder, Peer(stack, folder) as peer:
            async with Cable(peer.port) as cable:
                trial = Trial(peer, cable)
                await trial.start()
                for fault in (reset, pulled_cable, stall, restart_shifted):
                    accounted.append(await measure(trial, fault))
    if not all(accounted):
        raise SystemExit("samples were lost outside a recorded gap")


if __name__ == "__main__":
    asyncio.run(main())
