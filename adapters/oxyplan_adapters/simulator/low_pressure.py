"""A header that stores nothing, with the compressors and the let-down valve that balance it."""

from oxyplan.errors import RefusedError
from oxyplan_adapters.simulator.description import CompressorSpec, LowPressureSpec

_RUN_UP_SECONDS = 300.0
_HOUR = 3600.0


class Compressor:
    """After a start it runs up for some minutes, and only then takes gas and shows as running."""

    def __init__(self, name: str, spec: CompressorSpec) -> None:
        self.spec = spec
        self._name = name
        self._tripped = False
        self._switched_on = True
        self._run_up_seconds = 0.0

    @property
    def running(self) -> bool:
        return self._switched_on and self._run_up_seconds == 0

    def trip(self) -> None:
        self._tripped, self._switched_on = True, False

    def restart(self) -> None:
        if self._tripped:
            self._tripped = False
            self.start()

    def stop(self) -> None:
        self._switched_on = False

    def start(self) -> bool:
        """Whether it was off."""
        if self._tripped:
            raise RefusedError(f"{self._name} has tripped; end the trip to start it")
        if self._switched_on:
            return False
        self._switched_on, self._run_up_seconds = True, _RUN_UP_SECONDS
        return True

    def run(self, seconds: float) -> float:
        """The share of the step for which it ran."""
        waited = min(self._run_up_seconds, seconds)
        self._run_up_seconds -= waited
        return self._switched_on * (1 - waited / seconds if waited else 1)


class LowPressureHeader:
    def __init__(self, spec: LowPressureSpec) -> None:
        self.spec = spec
        self.compressors = {name: Compressor(name, each) for name, each in spec.compressors.items()}
        self.vented_nm3 = 0.0
        # What its users lacked, with the let-down valve wide open.
        self.shortage_nm3 = 0.0
        # These two are means over the last step.
        self.flows_nm3_h = dict.fromkeys((*self.compressors, spec.letdown, spec.vent), 0.0)
        self.compressor_kw = 0.0

    def balance(self, surplus_nm3_h: float, seconds: float) -> float:
        """Pass on a surplus, or draw a deficit. Returns the flow into the holder."""
        compressed = self._compress(max(surplus_nm3_h, 0.0), seconds)
        let_down = min(max(-surplus_nm3_h, 0.0), self.spec.letdown_nm3_h)
        left = surplus_nm3_h - compressed + let_down
        self.vented_nm3 += max(left, 0.0) * seconds / _HOUR
        self.shortage_nm3 += max(-left, 0.0) * seconds / _HOUR
        self.flows_nm3_h |= {self.spec.letdown: let_down, self.spec.vent: max(left, 0.0)}
        return compressed - let_down

    def _compress(self, offered_nm3_h: float, seconds: float) -> float:
        """Running compressors share the flow by capacity. Below its minimum, one recycles."""
        specs = self.spec.compressors
        shares = {name: each.run(seconds) for name, each in self.compressors.items()}
        capacity = sum(specs[name].max_nm3_h * share for name, share in shares.items())
        taken = min(offered_nm3_h, capacity)
        self.compressor_kw = 0.0
        for name, share in shares.items():
            spec = specs[name]
            self.flows_nm3_h[name] = flow = taken * spec.max_nm3_h * share / (capacity or 1)
            self.compressor_kw += spec.kwh_per_nm3 * max(flow, spec.min_nm3_h * share)
        return taken
