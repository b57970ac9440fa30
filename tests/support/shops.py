"""Heat plans for tests and benchmarks: small ones by hand, and whole shifts from a seed."""

import csv
from random import Random

from oxyplan.shop.heats import HeatPlan, Task

ORIGIN = 1_800_000_000.0

# Machines, minutes, transfer and Nm³ a minute.
_STAGES = {
    "DP": (2, (25, 35), 5, 400),
    "DC": (3, (25, 35), 10, 450),
    "LF": (4, (30, 50), 5, 0),
    "RH": (2, (16, 24), 5, 0),
}


def heat(name, start, *, cast="K1", converter="DC1", caster="CC1", blow=None, casting=None):
    """Thirty minutes at a converter, ten on the way, and forty on a caster."""
    at_converter = {"minutes": 30, "transfer_minutes": 10, "oxygen_nm3": 9000} | (blow or {})
    at_caster = {"minutes": 40, "start": start + 40} | (casting or {})
    return [
        Task(heat=name, cast=cast, stage="DC", machine=converter, start=start, **at_converter),
        Task(heat=name, cast=cast, stage="CC", machine=caster, **at_caster),
    ]


def plan_of(*heats, origin=ORIGIN):
    return HeatPlan(tasks=tuple(task for tasks in heats for task in tasks), origin=origin)


def edited(plan, changes):
    """The plan with new fields for some tasks, which are named by heat and stage."""
    tasks = (task.model_copy(update=changes.get(task.key, {})) for task in plan.tasks)
    return plan.model_copy(update={"tasks": tuple(tasks)})


def starts(schedule, stage):
    return {task.heat: task.start for task in schedule.tasks if task.stage == stage}


def generated_plan(
    seed, *, casters=4, heats_per_cast=12, casts=1, dp_share=0.75, pace=1, origin=None
):
    """Casters side by side, fed by whichever machines are free. `pace` divides every time."""
    random = Random(seed)
    slots = []
    for caster in range(1, casters + 1):
        minute = (170 + random.randint(0, 60)) // pace
        for number in range(casts):
            route = ["DP"] * (random.random() < dp_share) + ["DC", "LF"]
            route += ["RH"] * (random.random() < 0.7)
            for _ in range(heats_per_cast):
                minutes = random.randint(40, 50) // pace
                slots.append((minute, minutes, f"CC{caster}", f"K{caster}.{number}", route))
                minute += minutes
            minute += 60 // pace
    free_at, tasks = {}, []
    for number, (minute, minutes, caster, cast, route) in enumerate(sorted(slots), start=1):
        names = {"heat": f"H{number:04}", "cast": cast}
        upstream = _upstream(random, route, minute, pace, free_at)
        tasks += (Task(**names, **fields) for fields in upstream)
        tasks.append(Task(**names, stage="CC", machine=caster, start=minute, minutes=minutes))
    return HeatPlan(tasks=tuple(tasks), origin=origin)


def _upstream(random, route, needed_at, pace, free_at):
    lengths = [random.randint(*_STAGES[stage][1]) // pace for stage in route]
    start = needed_at - sum(lengths) - sum(_STAGES[stage][2] // pace for stage in route)
    for stage, minutes in zip(route, lengths, strict=True):
        count, _, transfer, flow = _STAGES[stage]
        machine = min((f"{stage}{n + 1}" for n in range(count)), key=lambda m: free_at.get(m, 0))
        free_at[machine] = max(start, free_at.get(machine, 0)) + minutes
        yield {"stage": stage, "machine": machine, "start": start, "minutes": minutes} | {
            "transfer_minutes": transfer // pace,
            "oxygen_nm3": flow * minutes,
        }
        start += minutes + transfer // pace


def write_plan(plan, path):
    rows = [task.model_dump(exclude={"features"}) for task in plan.tasks]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def plan_csv(plan):
    """Only the columns that every heat plan has."""
    columns = "heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3"
    cells = ((getattr(task, column) for column in columns.split(",")) for task in plan.tasks)
    rows = (",".join(c if isinstance(c, str) else f"{c:g}" for c in row) for row in cells)
    return "\n".join([columns, *rows, ""])
