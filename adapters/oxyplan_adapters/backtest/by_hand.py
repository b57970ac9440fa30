"""The people who carry out oxyplan's orders to the ASUs that are run by hand."""

from oxyplan.evaluate.conditions import MINUTE
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.ramping import ramp_towards
from oxyplan.plant.signals import key_of
from oxyplan.plant.translation import site_plant
from oxyplan.safety.orders import AsuOrder
from oxyplan.service.service import Service
from oxyplan_adapters.backtest.announcements import DISPATCHER
from oxyplan_adapters.backtest.trial import Run, Trial, Write


class Operators:
    def __init__(self, trial: Trial, run: Run, service: Service) -> None:
        self._run, self._service, self._start = run, service, trial.start
        self._period_seconds = trial.site.plant.period_seconds
        names = {asu.name for asu in trial.site.asus if asu.by_hand}
        self._asus = [unit for unit in site_plant(trial.site).units if unit.name in names]
        self._in_hand: list[AsuOrder] = []
        self.orders: list[Write] = []

    def confirm(self) -> None:
        """Each order at the last moment that gives its notice, as the service may yet drop it."""
        now = self._run.now
        for order in self._service.views.orders.waiting() if self._asus else ():
            if now <= order.confirm_by < now + MINUTE:
                self._service.actions.orders.confirm(DISPATCHER, order.id)
                self.orders.append(Write(now, order.unit, order.value_nm3_h))
                if not self._run.plant.pass_on(order.unit, order.value_nm3_h, order.start):
                    self._in_hand.append(order)

    def move(self) -> None:
        """As each period starts, by at most one ramp. An outage ends an order."""
        now, readings = self._run.now, self._run.readings()
        for asu in self._asus if self._in_hand else ():
            if not readings[key_of(asu.name, "running")]:
                self._in_hand = [order for order in self._in_hand if order.unit != asu.name]
            due = [
                order for order in self._in_hand if order.unit == asu.name and order.start <= now
            ]
            if due and not (now - self._start) % self._period_seconds:
                live, goal = readings[key_of(asu.name, "setpoint")], due[-1].value_nm3_h
                load = float(ramp_towards(asu, live, goal, self._period_seconds / SECONDS_PER_HOUR))
                if load != live:
                    self._run.set_loop(asu.name, load)
                if load == goal:
                    self._in_hand = [order for order in self._in_hand if order not in due]
