"""What a column's title means. `BOF_PlanStart` and `转炉计划开始时间` are read word by word."""

import re
from functools import lru_cache
from typing import NamedTuple

from oxyplan.shop.heats import CASTING, STAGES
from oxyplan_adapters.files.heats.words import KINDRED, STAGE_NAMES
from oxyplan_adapters.files.parsing.text import fold

PLANNED_TIMES = ("start", "end", "minutes")
ACTUAL_TIMES = ("actual_start", "actual_end")
# In a file with a row for each heat, each stage has its own columns for these.
OF_A_STAGE = ("machine", *PLANNED_TIMES, *ACTUAL_TIMES, "transfer_minutes", "oxygen_nm3")
FIELDS = (
    *("heat", "cast", "stage", "visit", *OF_A_STAGE, "actual_oxygen_nm3", "tonnes"),
    *("release", "date", "status", "cancelled", "issued"),
)
# A start or a duration, as the cells show: `BOF time`, `供氧时间`.
TIME_OR_MINUTES = "time"


class Role(NamedTuple):
    field: str
    # "" where it is the row's.
    stage: str = ""
    # Tells `LF2 start` from `LF1 start`, and `VD start` from `RH start`.
    group: str = ""

    def __str__(self) -> str:
        return f"{self.stage}{self.group}.{self.field}" if self.stage else self.field


class Meaning(NamedTuple):
    role: Role
    # Of two columns for one role, the one with the lower rank is used.
    rank: int = 0
    # It is of the blow, which is only a part of the converter's task.
    of_blow: bool = False


# Whole titles, less any `No` or `号`, and the better first.
_NAMES = {
    "heat": "heat 熔炼 炉次 炉 melt schmelze charge 制造命令 pono",
    "cast": "cast 连连浇 连浇 浇次 castsequence castingsequence sequence castseq sequenz",
    "stage": "stage process processstep operation 工序 工艺 step",
    "visit": "visit",
    "machine": "machine equipment station unit device resource facility aggregate 设备 工位 机组",
    "release": "release earlieststart earliest notbefore 最早开始",
    "date": "date plandate planneddate productiondate proddate day datum 日期 生产日期 计划日期",
    "status": "status heatstatus planstatus taskstatus state 状态 炉次状态 计划状态 生产状态",
    "cancelled": "cancelled canceled iscancelled iscanceled cancel cancelflag deleted isdeleted "
    "deleteflag delflag 取消 是否取消 取消标志 删除标志 作废",
    "issued": "issued 发布",
}
_NAMED = {
    name: Meaning(Role(field), rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split(), 1)
}
_NAME_ENDING = re.compile("(no|nr|num|number|id|name|code|time|at|minutes|编号|代码|名称|时间|号)$")
# Some shops number the times of refining: in and out of the LF, then of the RH.
_NUMBERED_TIMES = {
    f"精炼{number}时间": Meaning(Role(field, stage), 9)
    for number, (stage, field) in enumerate(
        [("LF", "start"), ("LF", "end"), ("RH", "start"), ("RH", "end")], 1
    )
}

# What each word says; some say two things.
_WORDS = {
    "start": "start started begin beginn from in arrival arrive 开始 起始 开工 进站 到站",
    "end": "end ended ende finish finished stop to out departure 结束 完成 终了 完工 出站 离站",
    "minutes": "duration dur dauer 时长 周期 用时 耗时 持续",
    "transfer_minutes": "transfer transport travel 运输 转运 传搁",
    "oxygen_nm3": "oxygen oxy o2 氧 氧气 氧量 氧耗 耗氧 用氧 吹氧量 供氧量",
    "tonnes": "weight wt wgt tonnage steel 重量 钢水 出钢量 产量 吨位",
    "machine": "machine equipment station unit device 设备 工位 机",
    "machine DC": "vessel furnace 炉座 座次",
    "blow DC": "blow blowing blown 吹炼 吹氧 供氧",
    "start blow DC": "开吹 起吹",
    "end blow DC": "停吹 终吹 止吹",
    "start DC": "兑铁 chargestart chargingstart",
    "end DC": "tapend tappingend taptime 出钢 出钢结束",
    "start CC": "开浇",
    "end CC": "停浇 浇完 终浇",
    "CC": "cast",
    "planned": "plan planned pln sched scheduled est estimated expected target soll 计划 预计 预定",
    "actual": "actual act real ist 实际 实绩",
    "time": "time datetime date timestamp tm dt ts 时间 时刻",
    "name": "no nr num number id name code 号 编号 代码 名称",
    "": "of at the heat task process processing treatment total volume vol consumption amount "
    "demand qty liquid tap local 量 总 消耗 处理 作业 需求",
    "min": "min mins minutes 分 分钟",
    "s": "s sec secs seconds 秒",
    "h": "h hours 小时",
    "nm3": "nm3 m3 标方 立方米",
    "knm3": "knm3",
    "t": "t ton tons tonne tonnes 吨",
    "kg": "kg",
}
_SAYS = {name: frozenset([stage]) for name, stage in STAGE_NAMES.items()} | {
    word: frozenset(says.split()) for says, words in _WORDS.items() for word in words.split()
}
_LONGEST_WORD = max(map(len, _SAYS))
# Each unit's field, and its size in that field's own unit.
_UNITS = {
    "min": ("minutes", 1.0),
    "s": ("minutes", 1 / 60),
    "h": ("minutes", 60.0),
    "nm3": ("oxygen_nm3", 1.0),
    "knm3": ("oxygen_nm3", 1000.0),
    "t": ("tonnes", 1.0),
    "kg": ("tonnes", 0.001),
}
_QUANTITIES = ("start", "end", "transfer_minutes", "minutes", "oxygen_nm3", "tonnes", "machine")


def role_named(name: str) -> Role:
    """From a key of the column map: `heat`, `DC.start` or `LF2.end`."""
    prefix, _, field = name.strip().rpartition(".")
    stage, group = STAGE_NAMES.get(prefix.lower().rstrip("123456789")), prefix[-1:]
    if not prefix and field.lower() in FIELDS:
        return Role(field.lower())
    if stage and field.lower() in OF_A_STAGE:
        return Role(field.lower(), stage, group if group.isdigit() and group != "1" else "")
    raise ValueError(
        f"{name!r} is no field; there are {', '.join(FIELDS)}, and a stage's own, as in DC.start"
    )


def unit_in(title: str, field: str) -> float | None:
    """The size of the unit that a title ends in, if it is one of the field's."""
    last = (_words(fold(title)) or re.findall(r"[^\W_]+", title.casefold()) or [""])[-1]
    unit = next(iter(_SAYS.get(fold(last), ())), "")
    return _UNITS[unit][1] if unit in _UNITS and field.endswith(_UNITS[unit][0]) else None


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning | None:
    folded = fold(title)
    if own := next((field for field in FIELDS if fold(field) == folded), None):
        return Meaning(Role(own))
    known = _NAMED.get(folded) or _NAMED.get(_NAME_ENDING.sub("", folded))
    is_time = folded.endswith(("time", "minutes", "时间"))
    if known and (not is_time or known.role.field in ("release", "issued")):
        return known
    return _NUMBERED_TIMES.get(folded) or _from_words(_words(folded) or ())


@lru_cache(maxsize=4096)
def _words(folded: str) -> tuple[str, ...] | None:
    """None unless all of it is known words: `O2 pressure` is no volume of oxygen."""
    if not folded or len(folded) > 60:
        return None if folded else ()
    for length in range(min(len(folded), _LONGEST_WORD), 0, -1):
        word = folded[:length]
        is_word = word in _SAYS or (length == 1 and word in "123456789")
        if is_word and (rest := _words(folded[length:])) is not None:
            return word, *rest
    return None


def _from_words(words: tuple[str, ...]) -> Meaning | None:
    said = {each for word in words for each in _SAYS.get(word, ())}
    stages = [stage for stage in STAGES if stage in said]
    if stages == ["DP", "DC"]:  # `DeP converter`, `DP blow start`
        stages = ["DP"]
    field = _field(said, has_stage=bool(stages))
    if field is None or len(stages) > 1:
        return None
    if "actual" in said and field in ("start", "end", "oxygen_nm3"):
        field = f"actual_{field}"
    stage = stages[0] if stages and field != "tonnes" else ""
    group = "".join(word.upper() for word in words if word in KINDRED or word in "23456789")
    if (group and not stage) or (field == "tonnes" and stages == [CASTING]):
        return None
    # A planned figure before a plain one, and that before an actual one; a time before a date.
    rank = 10 - ("planned" in said) + ("actual" in said) + (words[-1] == "date")
    return Meaning(Role(field, stage, group), rank, "blow" in said and field != "machine")


def _field(said: set[str], *, has_stage: bool) -> str | None:
    quantities = [name for name in _QUANTITIES if name in said]
    units = [_UNITS[unit][0] for unit in _UNITS if unit in said]
    if len(quantities) > 1 and quantities[-1] == "machine":
        quantities.pop()  # `Vessel start`
    if quantities == ["transfer_minutes", "minutes"]:
        quantities.pop()
    if len(quantities) > 1 or len(units) > 1:
        return None
    if not quantities and units:
        return units[0] if has_stage or units == ["tonnes"] or "time" in said else None
    if not quantities:
        if "time" in said:
            return TIME_OR_MINUTES if "name" not in said else None
        return "machine" if has_stage and "blow" not in said else None
    field = quantities[0]
    if field in ("start", "end"):
        return field if units in ([], ["minutes"]) else None
    if "time" in said and field in ("oxygen_nm3", "tonnes", "machine"):
        return None
    return field if not units or field.endswith(units[0]) else None
