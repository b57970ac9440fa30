"""Health, readiness and Prometheus metrics. They need no sign-in, and hold no user's text."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from oxyplan.safety.alarms import Code
from oxyplan.service.views.health import Counts, HealthView
from oxyplan_adapters.web.access import Running

router = APIRouter(tags=["probes"])

_HEALTH = {
    "ready": ("ready", "1 when /readyz passes."),
    "link_up": ("link_up", "1 while the OPC UA subscription is alive."),
    "data_age_s": ("data_age_seconds", "Time since the server last proved the data fresh."),
    "level_nm3": ("level_nm3", "The gasholder's content."),
    "level_margin_nm3": ("level_margin_nm3", "Distance to the nearer limit."),
    "backlog": ("influx_backlog", "Samples and points that InfluxDB has yet to take."),
    "journal_share": ("journal_share", "The share of the journal's cap in use."),
    "approval_waiting_s": ("approval_waiting_seconds", "Age of the oldest waiting proposal."),
    "mode": ("mode", "0 advisory, 1 supervised, 2 automatic."),
    "writing_stopped": ("writing_stopped", "1 while all writing is stopped."),
    "service_factor": ("service_factor", "Share of loop time in control, in the last period."),
    "solve_seconds": ("solve_seconds", "Duration of the last job other than a trim."),
}


class _Metrics(Collector):
    def __init__(self, view: HealthView) -> None:
        self._view = view

    def collect(self) -> Iterator[Metric]:
        health, counts = self._view.figures(), self._view.counts()
        for field, (name, meaning) in _HEALTH.items():
            if field in health:
                yield GaugeMetricFamily(f"oxyplan_{name}", meaning, health[field])
        journal = counts.journal
        yield CounterMetricFamily("oxyplan_samples", "Samples stored.", journal.samples_stored)
        yield CounterMetricFamily("oxyplan_samples_dropped", "Samples given up.", journal.dropped)
        writes = CounterMetricFamily("oxyplan_writes", "Setpoint writes.", labels=["outcome"])
        for outcome, count in counts.writes.items():
            writes.add_metric([outcome], count)
        yield writes
        alarms = GaugeMetricFamily("oxyplan_alarms", "Active alarms.", labels=["code"])
        for code in Code:
            alarms.add_metric([code], counts.active_alarms.count(code))
        yield alarms
        yield from self._forecasts(counts)

    def _forecasts(self, counts: Counts) -> Iterator[Metric]:
        error = GaugeMetricFamily(
            "oxyplan_forecast_error", "Relative error in the last horizon.", labels=["user"]
        )
        covered = GaugeMetricFamily(
            "oxyplan_forecast_covered", "1 if its 95 % interval held the flow.", labels=["user"]
        )
        for score in counts.forecast_scores:
            covered.add_metric([score.user], score.covered)
            if score.error is not None:
                error.add_metric([score.user], score.error)
        yield from (error, covered)


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", summary="The process answers")
async def healthz() -> dict[str, str]:
    return {"status": "alive"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", summary="It can read the plant, plan and record; 503 says what it cannot")
async def readyz(service: Running) -> JSONResponse:
    faults = service.views.health.not_ready()
    return JSONResponse({"ready": not faults, "faults": faults}, 503 if faults else 200)


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", summary="Prometheus metrics", response_class=Response)
async def metrics(service: Running) -> Response:
    registry = CollectorRegistry()
    registry.register(_Metrics(service.views.health))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
