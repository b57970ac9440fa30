"""The publishing and sampling intervals that a server granted, beside those that were asked for."""

from dataclasses import dataclass, field

from oxyplan.messages import Phrase
from oxyplan_adapters.opcua.settings import OpcUaSettings

_GRANTED = Phrase(
    "opcua.granted_intervals",
    "it publishes every {publishing:g} s and samples at least every {sampling:g} s",
)


@dataclass
class GrantedIntervals:
    """All in seconds."""

    asked: OpcUaSettings
    publishing: float
    # The longest that a living subscription stays silent.
    keep_alive: float
    # By the signal's key.
    sampling: dict[str, float] = field(default_factory=dict)

    @property
    def slowest_sampling(self) -> float:
        return max(self.sampling.values(), default=self.asked.sample_seconds)

    @property
    def first_values(self) -> float:
        """How long all tags may take to report. A gateway's first report may hold no value."""
        return self.slowest_sampling + 2 * self.publishing

    def lag(self, key: str | None = None) -> float:
        """How much later than was asked a change may be reported: of this signal, or of any."""
        sampling = self.slowest_sampling if key is None else self.sampling.get(key, 0.0)
        late_publishing = max(0.0, self.publishing - self.asked.publish_seconds)
        return late_publishing + max(0.0, sampling - self.asked.sample_seconds)

    def too_slow(self, stale_seconds: float) -> bool:
        """Whether the server, and not the configuration, lets values grow older than this."""
        slow_sampling = self.slowest_sampling > self.asked.sample_seconds
        longest = max(self.publishing, self.slowest_sampling if slow_sampling else 0.0)
        return longest >= stale_seconds

    def describe(self) -> str:
        return _GRANTED(publishing=self.publishing, sampling=self.slowest_sampling)
