"""When to warn that the level may reach a limit, with hysteresis so as not to chatter."""

import math

from oxyplan.forecast.limit_risk import Limit, LimitRisk

# A touch is warned of if it is this likely within the hour, or within the next half of it.
_RAISE_AT, _RAISE_SOON_AT, _SOON_MINUTES = 0.7, 0.4, 30
# The warning stands until a touch soon has been this unlikely for so long, or none is in sight.
_CLEAR_AT, _CLEAR_AFTER_SECONDS = 0.05, 600


class LimitWarning:
    def __init__(self) -> None:
        self._limit: Limit | None = None
        self._last_likely = -math.inf

    def updated(self, risk: LimitRisk, now: float) -> tuple[Limit, float] | None:
        """The limit to warn of, and when it may be touched. `risk` is that of the next hour."""
        if self._limit and not self._still_stands(risk.of(self._limit), now):
            self._limit = None
        if _calls_for_warning(risk):
            likeliest, _ = risk.likeliest()
            if self._limit is None or _calls_for_warning(risk.of(likeliest)):
                self._limit, self._last_likely = likeliest, now
        if self._limit is None:
            return None
        _, minutes = risk.of(self._limit).likeliest()
        return self._limit, now + 60 * minutes

    def _still_stands(self, risk: LimitRisk, now: float) -> bool:
        if risk.chance(_SOON_MINUTES) >= _CLEAR_AT or _calls_for_warning(risk):
            self._last_likely = now
        return risk.chance() > 0 and abs(now - self._last_likely) < _CLEAR_AFTER_SECONDS


def _calls_for_warning(risk: LimitRisk) -> bool:
    return risk.chance() >= _RAISE_AT or risk.chance(_SOON_MINUTES) >= _RAISE_SOON_AT
