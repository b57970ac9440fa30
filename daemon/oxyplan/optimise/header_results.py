"""What a plan or a trim expects of each header other than the holder, and of each link."""

from collections.abc import Iterable, Mapping

from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.stepping import Trajectory
from oxyplan.records import Record


class HeaderResult(Record):
    """In Nm³, for each period. One that stores nothing has no level and no protection."""

    level: tuple[float, ...] = ()
    protection: tuple[float, ...] = ()
    vent: tuple[float, ...]
    # What its users lack. Liquid reaches them only through the holder.
    shortage: tuple[float, ...]


def header_results(
    case: Case, run: Trajectory, protection: Mapping[str, Array], periods: int | None = None
) -> dict[str, HeaderResult]:
    return {
        name: HeaderResult(
            level=run.levels[name][:periods].tolist() if header.gasholder else (),
            protection=protection[name][:periods].tolist() if name in protection else (),
            vent=run.vent[name][:periods].tolist(),
            shortage=run.short[name][:periods].tolist(),
        )
        for header in case.headers
        for name in [header.name]
    }


def link_flows(run: Trajectory, periods: int | None = None) -> dict[str, tuple[float, ...]]:
    return run.by_name(COMPRESSOR, periods) | run.by_name(LETDOWN, periods)


def lost_at(headers: Iterable[HeaderResult]) -> float:
    return sum(sum(header.vent) + sum(header.shortage) for header in headers)
