"""Makes the simulated plant report wrong values with good quality."""

from oxyplan_adapters.simulator.site import ALL_TAGS, simulated_site


class Misreadings(dict):
    """By key: a value in the signal's unit, or a function of the true one."""

    def __init__(self, plant):
        super().__init__()
        self._plant = plant
        true_tags, take = plant.tags, plant.write
        self._command_only = set()

        def tags():
            truth = plant.readings()
            wrong = {key: how(truth[key]) if callable(how) else how for key, how in self.items()}
            return true_tags() | {key: value / ALL_TAGS[key].worth for key, value in wrong.items()}

        def write(key, raw):
            take(key, raw)
            if key in self._command_only:
                self[key] = raw * ALL_TAGS[key].worth

        plant.tags, plant.write = tags, write

    def freeze(self, *keys):
        """With no keys, all but the heartbeat: a stopped controller."""
        truth = self._plant.readings()
        self.update({key: truth[key] for key in keys or truth.keys() - {"heartbeat.counter"}})

    def command_only(self, *loops):
        """Their setpoint nodes show what was last written, and miss any move in local."""
        self._command_only = {f"{loop}.setpoint" for loop in loops}
        self.freeze(*self._command_only)


def without_readbacks():
    """The simulated plant's tables, with one node for each setpoint."""
    site = simulated_site("")
    for unit in (*site["asus"], *site["furnaces"], site["steel_shop"]):
        unit["setpoint"].pop("readback", None)
    return {name: site[name] for name in ("asus", "furnaces", "steel_shop")}
