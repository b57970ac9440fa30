"""The simulated plant behind node-opcua, with the interface of PlantServer."""

import asyncio

from oxyplan_adapters.simulator.delivery import caught_up
from oxyplan_adapters.simulator.site import NAMESPACE, TAGS, WRITABLE
from tests.support.opcua_peer import Peer, variable

_KEYS = {tag.name: key for key, tag in TAGS.items()}


class NodePlantServer:
    def __init__(self, plant, folder):
        self._plant = plant
        self._peer = Peer("node-opcua", folder, on_write=self._hand_over)
        self._served = {}
        self.opcua_settings = self._peer.table | {"publish_seconds": 0.005}
        self.endpoint = self.opcua_settings["endpoint"]

    async def __aenter__(self):
        self._loop = asyncio.get_running_loop()
        plant, self._served = self._plant, self._plant.tags()
        # A write shows only once the plant has taken it, as behind a gateway.
        nodes = [
            variable(
                TAGS[key].name,
                raw,
                TAGS[key].type_name,
                time=plant.source_time(key),
                writable=key in WRITABLE,
                reflect_seconds=None,
            )
            for key, raw in self._served.items()
        ]
        try:
            await asyncio.to_thread(self._peer.start, nodes, [NAMESPACE])
        except BaseException:
            self._peer.kill()
            raise
        await self.publish()
        return self

    async def __aexit__(self, *_):
        self._peer.kill()

    async def publish(self):
        self._send(self._plant.tags())

    async def delivered_to(self, link):
        await caught_up(link, self._served)

    def _send(self, tags):
        changes = []
        for key, raw in tags.items():
            shown = None if key in self._plant.spoiled else raw
            if self._served[key] != shown:
                self._served[key] = shown
                status = "BadSensorFailure" if shown is None else "Good"
                changes.append([TAGS[key].name, raw, self._plant.source_time(key), status])
        self._peer.ask("set", changes=changes)

    def _hand_over(self, write):
        self._loop.call_soon_threadsafe(self._take, _KEYS[write["name"]], write["value"])

    def _take(self, key, raw):
        self._plant.write(key, raw)
        if self._peer.running:
            self._send({key: self._plant.tags()[key]})
