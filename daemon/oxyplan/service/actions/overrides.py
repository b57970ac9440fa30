"""Overriding a setpoint, and handing it back."""

from collections.abc import Callable
from dataclasses import replace

from oxyplan.errors import RefusedError
from oxyplan.messages import Phrase
from oxyplan.plant.loops import Loop, scenario_name
from oxyplan.plant.signals import SCHEDULE
from oxyplan.records import Record
from oxyplan.safety.guard import untrusted
from oxyplan.safety.image import Image
from oxyplan.safety.override import Override
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan.service.runner import JobRunner, Priority
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.overrides import Overrides
from oxyplan.service.state.schedule_choice import ScheduleChoice
from oxyplan.service.state.switches import Switches
from oxyplan.service.state.unit_status import UnitStatus
from oxyplan.service.trimming.inputs import TrimInputs
from oxyplan.service.trimming.outlook import Outlook, TrimContext, outlook_of
from oxyplan.service.trimming.trim_job import run_trims, trim_deadline
from oxyplan.service.trimming.trimmer import Trimmer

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


class OverrideActions(ActionGroup):
    def __init__(
        self,
        setup: PlantSetup,
        runner: JobRunner,
        take_image: Callable[[], Image],
        switches: Switches,
        overrides: Overrides,
        units: UnitStatus,
        schedule_choice: ScheduleChoice,
        trim_inputs: TrimInputs,
        trimmer: Trimmer,
    ) -> None:
        self._setup = setup
        self._runner = runner
        self._take_image = take_image
        self._switches = switches
        self._overrides = overrides
        self._units = units
        self._schedule_choice = schedule_choice
        self._trim_inputs = trim_inputs
        self._trimmer = trimmer

    @needs(Role.OPERATOR)
    def set(self, actor: Actor, name: str, value: float, minutes: float, reason: str) -> Override:
        override = self._draft_override(name, value, minutes, actor.name, reason)
        self._overrides.set(override)
        return override

    @needs(Role.OPERATOR)
    async def preview(
        self, actor: Actor, name: str, value: float, minutes: float
    ) -> OverridePreview:
        override = self._draft_override(name, value, minutes, actor.name, "preview")
        image = self._take_image()
        course = self._trimmer.course(image)
        if course is None:
            raise RefusedError(_NO_PREVIEW())
        courses = self._with_override(course, override), course
        tasks = [self._trim_inputs.task(each, image) for each in courses]
        job = self._runner.submit(run_trims, tasks, trim_deadline(tasks[0]), Priority.PREVIEW)
        changed, unchanged = await self._runner.result(job)
        return OverridePreview(
            with_override=outlook_of(changed, courses[0]),
            without=outlook_of(unchanged, course),
        )

    @needs(Role.OPERATOR)
    def release(self, actor: Actor, name: str, override_id: int | None = None) -> None:
        """With an id, only the override that the person saw."""
        standing = self._overrides.in_force(self._take_image().now).get(name)
        if standing and override_id not in (None, standing.id):
            value = self._setup.loops[name].show(standing.value)
            raise RefusedError(_REPLACED(name=name, by=standing.by, value=value))
        self._overrides.release(name, actor.name)

    def _draft_override(
        self, name: str, value: float, minutes: float, actor: str, reason: str
    ) -> Override:
        override = self._overrides.draft(name, value, minutes, actor, reason)
        obstacle = self._switches.ban or self._unreadable(self._setup.loops[name])
        if name != SCHEDULE and not self._setup.loops[name].wired:
            obstacle = _NOT_WIRED()
        elif name in self._units.out | self._units.local:
            obstacle = _OUT() if name in self._units.out else _LOCAL()
        elif name in self._units.unreachable:
            obstacle = _UNTRACKED()
        elif name == SCHEDULE and not self._schedule_choice.source_of(scenario_name(value)):
            obstacle = obstacle or _NO_TIMES(number=value)
        if obstacle:
            raise RefusedError(_CANNOT(name=name, obstacle=obstacle))
        return override

    def _unreadable(self, loop: Loop) -> str | None:
        """An override that cannot be written now must not wait, and act when nobody expects it."""
        image = self._take_image()
        if not loop.wired:
            return None
        return image.link_fault or untrusted((loop.setpoint_key, loop.remote_key), image)

    def _with_override(self, course: TrimContext, override: Override) -> TrimContext:
        overrides = {**course.constraints.overrides, override.loop: override}
        course = replace(course, constraints=replace(course.constraints, overrides=overrides))
        if override.loop != SCHEDULE:
            return course
        envelope = course.envelope.model_copy(update={"scenario": scenario_name(override.value)})
        return replace(course, envelope=envelope)
