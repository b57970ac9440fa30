"""A task while it is being read, with fields that may still be missing."""

from dataclasses import dataclass, field

from oxyplan.shop.heats import BLOWING, STAGES

TIME_FIELDS = ("start", "end", "release", "actual_start", "actual_end", "issued")


@dataclass(slots=True, eq=False)
class TaskDraft:
    """Times are in seconds, since 1970 if the file has dates. "" and None are not known yet."""

    row: int
    # The title of each field's column.
    titles: dict[str, str]
    heat: str = ""
    cast: str = ""
    stage: str = ""
    machine: str = ""
    visit: int = 0
    times: dict[str, float] = field(default_factory=dict)
    minutes: float | None = None
    transfer_minutes: float | None = None
    oxygen_nm3: float | None = None
    tonnes: float | None = None
    cancelled: bool = False
    features: dict[str, float] = field(default_factory=dict)
    # The first thing found wrong with it, and the title of the column where.
    fault: tuple[str, str] | None = None

    @property
    def start(self) -> float:
        return self.times.get("start", 0.0)

    @property
    def end(self) -> float:
        return self.start + 60 * (self.minutes or 0)

    @property
    def at_converter(self) -> bool:
        return self.stage in BLOWING

    @property
    def place_in_route(self) -> int:
        return STAGES.index(self.stage) if self.stage in STAGES else len(STAGES)

    def reject(self, field: str, cause: str) -> None:
        self.fault = self.fault or (self.titles.get(field, ""), cause)


def by_heat(drafts: list[TaskDraft]) -> dict[str, list[TaskDraft]]:
    heats: dict[str, list[TaskDraft]] = {}
    for draft in drafts:
        heats.setdefault(draft.heat, []).append(draft)
    return heats
