"""The whole configuration: the site, and how to reach the outside."""

from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from oxyplan.plant.economics import EconomicsSettings
from oxyplan.plant.site import Site
from oxyplan.records import Positive, Record
from oxyplan_adapters.config.paths import ConfigPath
from oxyplan_adapters.config.secret import Secret
from oxyplan_adapters.files.heats import HeatFormat
from oxyplan_adapters.files.prices import PriceFormat, PriceList, parse_prices
from oxyplan_adapters.influx.settings import InfluxSettings
from oxyplan_adapters.opcua.settings import OpcUaSettings


class StorageSettings(Record):
    directory: ConfigPath = Field(default=Path("oxyplan-state"), validate_default=True)
    journal_days: Positive = 14
    journal_megabytes: Positive = 2_000
    state_days: Annotated[float, Field(ge=35)] = 730


class WebSettings(Record):
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65_535)] = 8080
    tls_certificate: ConfigPath | None = None
    tls_key: ConfigPath | None = None
    behind_tls_proxy: bool = False
    session_hours: Positive = 13
    languages: ConfigPath | None = None

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("tls_certificate and tls_key go together")
        if self.host not in ("127.0.0.1", "::1", "localhost") and not self.encrypted:
            raise ValueError(
                "beyond loopback, passwords need TLS: set tls_certificate and tls_key, "
                "or behind_tls_proxy"
            )
        return self

    @property
    def encrypted(self) -> bool:
        return self.tls_certificate is not None or self.behind_tls_proxy


class HeatPlanSettings(HeatFormat):
    """The format also holds for heat plans sent through the API."""

    file: ConfigPath | None = None


class EconomicsWithFile(EconomicsSettings, PriceFormat):
    power_price_file: ConfigPath | None = None

    def read_prices(self, data: bytes, name: str, zone: ZoneInfo) -> PriceList:
        dearest = max(abs(band.per_kwh) for band in self.power_prices)
        return parse_prices(data, name, zone, self, currency=self.currency, dearest_per_kwh=dearest)


class AlarmSettings(Record):
    # A secret, because chat services put the key in the address.
    webhook: Secret | None = None


class LogSettings(Record):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["json", "text"] = "json"


class Config(Site):
    economics: EconomicsWithFile | None = None
    opcua: OpcUaSettings
    influx: InfluxSettings | None = None
    storage: StorageSettings = Field(default={}, validate_default=True)
    heat_plan: HeatPlanSettings = HeatPlanSettings()
    web: WebSettings = WebSettings()
    alarms: AlarmSettings = AlarmSettings()
    log: LogSettings = LogSettings()
