"""Overriding a setpoint, and handing it back."""

from dataclasses import replace

from oxyplan.errors import RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.loops import Loop, scenario_name
from oxyplan.plant.signals import SCHEDULE
from oxyplan.records import Instant, Record
from oxyplan.safety.guard import Request, is_there, untrusted
from oxyplan.safety.override import Override
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.runner import JobRunner, Priority
from oxyplan.service.state.ramps import Step
from oxyplan.service.state.state import State
from oxyplan.service.trimming.context import TrimContext, trim_context
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.outlook import Outlook, outlook_of
from oxyplan.service.trimming.trim_job import run_trims, trim_deadline

_NO_PREVIEW = Phrase(
    "override.refused.no_preview", "there is no preview without a level and a plan for this shift"
)
_CANNOT = Phrase("override.refused", "{name} cannot be overridden: {obstacle}")
_NOT_WIRED = Phrase("override.refused.not_wired", "it has no setpoint tag")
_OUT = Phrase("override.refused.out", "it is out")
_LOCAL = Phrase("override.refused.local", "it is in local control")
_UNTRACKED = Phrase(
    "override.refused.untracked", "its setpoint tag may have missed a move made in local"
)
_REPLACED = Phrase(
    "override.refused.replaced", "{by} has since set another override of {name}, to {value}"
)
_NO_TIMES = Phrase(
    "override.refused.no_times", "no plan for this shift has the task times of schedule {number:g}"
)


class OverridePreview(Record):
    """Both from the same instant, so that they differ by the override alone."""

    with_override: Outlook
    without: Outlook


class OverrideCourse(Record):
    """How the guard would let the setpoint move, were the override set now."""

    until: Instant
    # When it would be at its value, if that is before it expires.
    reached_at: Instant | None
    # The last value that would be written before it expires.
    last_value: float
    # How long it would need. None if the guard would never let it get there.
    needed_seconds: float | None


class OverrideActions(ActionGroup):
    def __init__(self, state: State, runner: JobRunner, trim_inputs: TrimInputs) -> None:
        super().__init__(state)
        self._runner = runner
        self._trim_inputs = trim_inputs

    @needs(Role.OPERATOR)
    def set(self, actor: Actor, name: str, value: float, minutes: float, reason: str) -> Override:
        override = self._draft_override(name, value, minutes, actor.name, reason)
        self._state.overrides.set(override, self._state.readings.image().values)
        return override

    @needs(Role.OPERATOR)
    def course(self, actor: Actor, name: str, value: float, minutes: float) -> OverrideCourse:
        """It needs no level and no plan, as an override does not."""
        override = self._draft_override(name, value, minutes, actor.name, "preview")
        loop, now, values = (
            self._setup.loops[name],
            override.since,
            self._state.readings.image().values,
        )
        live = values.get(loop.setpoint_key, value)
        request = Request(
            loop, value, "override", actor.name, self._setup.calendar.period_start(now)
        )
        follows = name not in self._state.units.not_following
        steps = self._state.ramps.steps(
            request, live, values.get(loop.flow_key), now, follows=follows
        )
        path = [Step(now, live), *steps]
        arrives = is_there(loop, path[-1].value, value)
        return OverrideCourse(
            until=override.until,
            reached_at=path[-1].time if arrives and path[-1].time < override.until else None,
            last_value=[step.value for step in path if step.time < override.until][-1],
            needed_seconds=path[-1].time - now if arrives else None,
        )

    @needs(Role.OPERATOR)
    async def preview(
        self, actor: Actor, name: str, value: float, minutes: float
    ) -> OverridePreview:
        override = self._draft_override(name, value, minutes, actor.name, "preview")
        context = trim_context(self._state, self._state.readings.image())
        if context is None:
            raise RefusedError(_NO_PREVIEW())
        contexts = self._with_override(context, override), context
        tasks = [self._trim_inputs.task(each) for each in contexts]
        job = self._runner.submit(run_trims, tasks, trim_deadline(tasks[0]), Priority.PREVIEW)
        changed, unchanged = await self._runner.result(job)
        return OverridePreview(
            with_override=outlook_of(changed, contexts[0]),
            without=outlook_of(unchanged, context),
        )

    @needs(Role.OPERATOR)
    def release(self, actor: Actor, name: str, override_id: int | None = None) -> None:
        """With an id, only the override that the person saw."""
        standing = self._state.overrides.in_force(self._clock.now()).get(name)
        if standing and override_id not in (None, standing.id):
            readings = self._state.readings.image().values
            value = self._setup.loops[name].show_with_flow(standing.value, readings)
            raise RefusedError(_REPLACED(name=name, by=standing.by, value=value))
        self._state.overrides.release(name, actor.name)

    def _draft_override(
        self, name: str, value: float, minutes: float, actor: str, reason: str
    ) -> Override:
        override = self._state.overrides.draft(name, value, minutes, actor, reason)
        obstacle = self._state.switches.ban or self._unreadable(self._setup.loops[name])
        if name != SCHEDULE and not self._setup.loops[name].wired:
            obstacle = _NOT_WIRED()
        elif name in self._state.units.out | self._state.units.local:
            obstacle = _OUT() if name in self._state.units.out else _LOCAL()
        elif name in self._state.units.unreachable:
            obstacle = _UNTRACKED()
        elif name == SCHEDULE and not self._state.schedule_choice.source_of(scenario_name(value)):
            obstacle = obstacle or _NO_TIMES(number=value)
        if obstacle:
            raise RefusedError(_CANNOT(name=name, obstacle=obstacle))
        return override

    def _unreadable(self, loop: Loop) -> str | None:
        """An override that cannot be written now must not wait, and act when nobody expects it."""
        image = self._state.readings.image()
        if not loop.wired:
            return None
        return image.link_fault or untrusted((loop.setpoint_key, loop.remote_key), image)

    def _with_override(self, context: TrimContext, override: Override) -> TrimContext:
        overrides = {**context.constraints.overrides, override.loop: override}
        context = replace(context, constraints=replace(context.constraints, overrides=overrides))
        if override.loop != SCHEDULE:
            return context
        envelope = context.envelope.model_copy(update={"scenario": scenario_name(override.value)})
        return replace(context, envelope=envelope)
