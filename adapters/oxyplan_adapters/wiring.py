"""The one place where the core meets its adapters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from oxyplan.plant.signals import Sample
from oxyplan.ports import Clock, PlantLink, Ports
from oxyplan.service.service import Service
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.heat_feed import HeatFeed
from oxyplan_adapters.influx.exporter import InfluxExporter
from oxyplan_adapters.opcua.link import OpcUaLink
from oxyplan_adapters.price_feed import PriceFeed
from oxyplan_adapters.process.lock import sole_instance
from oxyplan_adapters.process.worker import ProcessWorker
from oxyplan_adapters.review_job import run_review
from oxyplan_adapters.sqlite.journal.journal import SqliteJournal
from oxyplan_adapters.sqlite.state.store import SqliteStore
from oxyplan_adapters.sqlite.state.users import Users
from oxyplan_adapters.webhook import Webhook

Link = TypeVar("Link", bound=PlantLink, covariant=True)
# Plans are hours apart, and their libraries are over half of the service's memory.
_IDLE_SECONDS = 600
Sink = Callable[[Sequence[Sample]], None]


@dataclass
class Assembly(Generic[Link]):
    config: Config
    service: Service
    link: Link
    journal: SqliteJournal
    exporter: InfluxExporter | None
    users: Users
    heat_feed: HeatFeed
    price_feed: PriceFeed


def opcua_link(config: Config, clock: Clock, listen: bool = True) -> Callable[[Sink], OpcUaLink]:
    return lambda sink: OpcUaLink(config.opcua, config.signals, clock, sink, config.control, listen)


@contextmanager
def assemble(
    config: Config, clock: Clock, make_link: Callable[[Sink], Link], *, reviews: bool = True
) -> Iterator[Assembly[Link]]:
    storage = config.storage
    with ExitStack() as stack:
        stack.enter_context(sole_instance(storage.directory))
        store = stack.enter_context(closing(SqliteStore(storage.directory)))
        users = stack.enter_context(closing(Users(storage.directory, clock.now)))
        journal = SqliteJournal(
            storage.directory,
            config.signals,
            clock,
            days=storage.journal_days,
            megabytes=storage.journal_megabytes,
            exporting=config.influx is not None,
        )
        stack.callback(journal.close)
        exporter = webhook = None
        if config.influx:
            exporter = InfluxExporter(config.influx, journal, config.plant.name)
            exporter.start()
            stack.callback(exporter.stop)
        if config.alarms.webhook:
            webhook = Webhook(config.alarms.webhook.reveal(), config.plant.name)
            stack.callback(webhook.close)
        link = make_link(journal.add)
        ports = Ports(
            clock=clock,
            link=link,
            journal=journal,
            store=store,
            planning_worker=stack.enter_context(closing(ProcessWorker("planning", _IDLE_SECONDS))),
            trim_worker=stack.enter_context(closing(ProcessWorker("trim"))),
            notifier=webhook,
            review=partial(run_review, storage.directory) if reviews else None,
        )
        service = Service(config, ports)
        yield Assembly(
            config,
            service,
            link,
            journal,
            exporter,
            users,
            HeatFeed(config, service),
            PriceFeed(config, service),
        )
