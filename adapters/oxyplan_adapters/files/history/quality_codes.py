"""What historians' quality codes mean. One number is good for one vendor and bad for another."""

import re
from collections.abc import Callable, Collection, Mapping
from enum import Enum, auto
from typing import NamedTuple

from oxyplan_adapters.files.parsing.numbers import is_number, parse_number
from oxyplan_adapters.files.parsing.text import fold


class Kind(Enum):
    """What a column's title says of it."""

    CODE = auto()
    TRUE_IS_GOOD = auto()
    TRUE_IS_BAD = auto()
    CONFIDENCE = auto()
    PERCENT_GOOD = auto()
    OPC = auto()
    AVEVA_DETAIL = auto()


class Scheme(NamedTuple):
    name: str
    # None for a code that the scheme does not have.
    is_good: Callable[[float], bool | None]


_GOOD = re.compile(
    r"(ihopc|opcquality|quality|raw|calculated|interpolated)?good.*|ok(ay)?|normal|valid|noerror"
    r"|healthy|gut|gültig|bonne|buena|хорошее|норма|[良完]?好值?|好点|正常|有效|优|良"
)
_BAD = re.compile(
    r"bad|uncertain|questionable|doubtful|suspect|invalid|unreliable|(?<!ov)err|fail|fault"
    r"|timeout|stale|shutdown|offline|disabled|disconnect|lost|missing|nodata|noresult|nocomm"
    r"|unknown|^nok|^not?(good|ok|valid|connect)|outofserv|scanoff|intfshut|ptcreated|configure"
    r"|(ov|und)errange"
    r"|schlecht|unsicher|ungültig|gestört|fehler|mauvais|плох|недостовер|ошибка"
    r"|坏|差|故障|异常|无效|超时|中断|断线|离线|失败|错误|可疑|不确定|不好|不良|不正常"
)
_TRUTH = dict.fromkeys(["true", "yes", "y", "t", "wahr", "是"], True) | dict.fromkeys(
    ["false", "no", "n", "f", "falsch", "否"], False
)
# FactoryTalk View and RSView: disabled, error, stale, uninitialised. A good row has no letter.
_FACTORYTALK = dict.fromkeys("desu", False)
_LETTERS = {"g": True, "b": False, "u": False}
_OPC_UA_UNCERTAIN = 2**30


def _opc_da(code: float) -> bool | None:
    """WinCC's good begins at 128. From 256 to 1023 are Ignition's faults; above, vendors' bits."""
    if code < 0 or code % 1:
        return None
    return 128 <= code <= 255 if code < 1024 else code % 256 >= 192


_AVEVA = Scheme("AVEVA Historian", {0.0: True, 133.0: True, 1.0: False, 16.0: False}.get)
_AVEVA_DETAILS = dict.fromkeys([192.0, 150.0, 151.0, 252.0, 44.0], True) | dict.fromkeys(
    [0.0, 1.0, 10.0, 24.0], False
)
_OPC_DA = Scheme("OPC DA", _opc_da)
_OPC_UA = Scheme("OPC UA", lambda code: 0 <= code < _OPC_UA_UNCERTAIN)
_CONFIDENCE = Scheme("per cent, where 100 is good", lambda c: c == 100 if -1 <= c <= 100 else None)
_PERCENT = Scheme("per cent, where 50 is enough", lambda c: c >= 50 if 0 <= c <= 100 else None)
_ONE_IS_GOOD = Scheme("1 is good", lambda code: code == 1)
_UNKNOWN = Scheme("", lambda code: None)


def code_in(cell: str) -> float | None:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", cell):
        return int(cell, 16)
    return parse_number(cell)[0] if is_number(cell) else None


def word_is_good(cell: str) -> bool | None:
    word = fold(cell)
    # Telegraf ends its sentence with the OPC UA code.
    if code := re.search(r"\((0x[0-9a-fA-F]{1,8})\)$", cell):
        return int(code[1], 16) < _OPC_UA_UNCERTAIN
    # What follows Good only qualifies it, as in Good_LocalOverride.
    if _GOOD.fullmatch(word) and not re.search("bad|uncertain|nodata", word):
        return True
    return False if _BAD.search(word) else None


def is_good(cell: str, kind: Kind, scheme: Scheme, titles: Collection[str]) -> bool | None:
    """None if it is not known. `titles` are the table's, folded."""
    word = fold(cell)
    if (code := code_in(cell)) is not None:
        return scheme.is_good(code)
    if word in _TRUTH and kind in (Kind.TRUE_IS_GOOD, Kind.TRUE_IS_BAD):
        return _TRUTH[word] == (kind == Kind.TRUE_IS_GOOD)
    letters = _FACTORYTALK if "millitm" in titles or "marker" in titles else _LETTERS
    return letters.get(word, word_is_good(cell))


def scheme_of(kind: Kind, counts: Mapping[float, int], titles: Collection[str]) -> Scheme:
    """Whose codes they are, by the title and by how often each occurs in the column."""
    codes = set(counts)
    if kind == Kind.TRUE_IS_BAD:
        return Scheme("0 is good", lambda code: code == 0)
    if kind == Kind.PERCENT_GOOD or (kind == Kind.TRUE_IS_GOOD and 100 in codes):
        return _PERCENT
    if kind == Kind.TRUE_IS_GOOD or (kind == Kind.CONFIDENCE and codes in ({1}, {0, 1})):
        return _ONE_IS_GOOD
    if kind == Kind.CONFIDENCE:
        return _CONFIDENCE if max(codes, default=0) > 1 or codes <= {0, -1} else _UNKNOWN
    if kind == Kind.AVEVA_DETAIL:
        # Its many other codes tell how a value was stored; the columns beside it then decide.
        otherwise = True if "quality" in titles or "opcquality" in titles else None
        return Scheme(_AVEVA.name, lambda code: _AVEVA_DETAILS.get(code, otherwise))
    if any(code >= _OPC_UA_UNCERTAIN or code <= -(2**29) for code in codes):
        return _OPC_UA
    return _OPC_DA if kind == Kind.OPC else _scheme_by_codes(counts, titles)


def _scheme_by_codes(counts: Mapping[float, int], titles: Collection[str]) -> Scheme:
    codes = set(counts)
    if all(_AVEVA.is_good(code) is not None for code in codes):
        named_so = "datetime" in titles and "tagname" in titles and "quality" in titles
        mostly_zero = 2 * counts.get(0, 0) > sum(counts.values())
        beside = "qualitydetail" in titles or "opcquality" in titles
        if beside or 133 in codes or (named_so and mostly_zero):
            return _AVEVA
    if any(code == 128 or (code % 256 == 192) or 192 <= code <= 219 for code in codes):
        return _OPC_DA
    if 100 in codes and all(-1 <= code <= 100 for code in codes):
        return _CONFIDENCE
    return _OPC_UA if codes == {0} else _UNKNOWN
