"""What steel shops write in a heat plan's cells: stages, statuses, and "not yet"."""

import re
from functools import lru_cache

from oxyplan_adapters.files.parsing.text import fold, means_empty, plain
from oxyplan_adapters.files.parsing.timestamps import clock_seconds

_MAIN_NAMES = {
    "DP": "dp dep dephos dephosphorisation dephosphorization 脱磷 脱磷炉 脱磷转炉",
    "DC": "dc dec decarb decarburisation decarburization bof bos bop ld converter convertor conv "
    "cv konverter basicoxygenfurnace 转炉 轉爐 脱碳 脱碳炉 脱碳转炉 冶炼 炼钢",
    "LF": "lf lmf lrf lhf ladlefurnace refining refine 精炼 精炼炉 钢包炉 lf炉 lf精炼",
    "RH": "rh rhob degasser degassing vacuum 真空 rh炉 rh精炼 rh真空 真空精炼",
    "CC": "cc ccm caster casting concast continuouscaster continuouscasting slabcaster "
    "billetcaster bloomcaster 连铸 連鑄 连铸机 铸机 浇铸 浇注",
}
# Other kinds of machine, which are timed as that stage is.
_KINDRED_NAMES = {
    "DC": "eaf aod 电炉",
    "LF": "cas casob argon ars stirring 吹氩 氩站 吹氩站",
    "RH": "vd vod vtd",
}
STAGE_NAMES = {
    name: stage
    for table in (_MAIN_NAMES, _KINDRED_NAMES)
    for stage, names in table.items()
    for name in names.split()
}
KINDRED = frozenset(" ".join(_KINDRED_NAMES.values()).split())
# Before the converter, and drawing no oxygen.
_LEFT_OUT = re.compile("kr|hmd|des|desul(ph|f).*|(kr|铁水)?脱硫站?|倒罐站?")
_NUMBERING = re.compile(r"^(no)?\d+号?|(no)?\d+号?$")

_CANCELLED = re.compile(
    r"(heat|plan)?(cancel.*|canc|cxl|deleted?|abort(ed)?|void(ed)?|withdrawn|removed|dropped"
    r"|abandoned|storniert)|(计划|炉次)?[已被]?(取消|作废|删除|撤销|撤消|吊销).*"
)
_GOING_AHEAD = re.compile(
    r"plan(ned)?|scheduled|released|confirmed|new|open|waiting|pending|queued|ready|active|ok"
    r"|started|running|blowing|casting|inprogress|inprocess|delayed|done|finished|completed?"
    r"|closed|normal|[已未待]?(计划|下达|开始|完成|结束|生产|执行|进行|冶炼|吹炼|浇铸|等待|正常)中?"
)
_YES = re.compile("1|y|yes|t|true|x|是")
_NO = re.compile("0|n|no|f|false|否")
# What databases hold for an unset date.
_UNSET_DATE = re.compile(
    r"(0000|0001|1753|1899|1900|9999)[-/.]\d\d?[-/.]\d\d?([ t].*)?|1970[-/.]0?1[-/.]0?1([ t].*)?"
    r"|\d\d?[-/.]\d\d?[-/.](0000|0001|1753|1899|1900|1970|9999)( .*)?"
)


@lru_cache(maxsize=1024)
def stage_word(cell: str) -> str:
    """`BOF 2` and `2#转炉` without their numbers."""
    return _NUMBERING.sub("", fold(cell))


def stage_of(cell: str) -> str | None:
    """None if it is unknown, and "" for a stage whose tasks are left out."""
    word = stage_word(cell)
    return "" if _LEFT_OUT.fullmatch(word) else STAGE_NAMES.get(word)


def says_cancelled(status: str) -> bool | None:
    """None for a status that is not known."""
    word = fold(status)
    if _CANCELLED.fullmatch(word):
        return True
    return False if not word or _GOING_AHEAD.fullmatch(word) else None


def says_yes(flag: str) -> bool | None:
    word = fold(flag)
    if _YES.fullmatch(word) or _NO.fullmatch(word):
        return bool(_YES.fullmatch(word))
    return says_cancelled(flag)


def is_not_yet(cell: str) -> bool:
    if _UNSET_DATE.fullmatch(plain(cell).casefold()):
        return not clock_seconds(cell) > 0
    return means_empty(cell)
