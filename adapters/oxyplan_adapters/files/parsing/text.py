"""Opening files, and the one way in which their text is trimmed, compared and quoted."""

import io
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import BinaryIO

from oxyplan.errors import InputError
from oxyplan_adapters.files.parsing.faults import UNREADABLE

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\ufeff\u200b\u200e\u200f]")
_NO_VALUE = re.compile(
    r"[(<\[]?(null|none|nil|nan|nat|#?n[/.]?a\.?|n/e|tbd|tba|blank)[)>\]]?|\\n|[-–—/?_.: ]*"
    r"|[无空]|未.{1,2}|待定"
)
_NOT_A_WORD = re.compile(r"[\W_]+")


@contextmanager
def opened(path: Path, limit_bytes: int) -> Iterator[BinaryIO]:
    """A stream that can be rewound. A pipe is read into memory first."""
    try:
        status = path.stat()
        check_size(str(path), status.st_size, limit_bytes)
        with path.open("rb") as stream:
            if stat.S_ISREG(status.st_mode):
                yield stream
            else:
                yield _buffered(stream, str(path), min(limit_bytes, 256 * 2**20))
    except OSError as error:
        raise InputError(UNREADABLE(path=path, cause=error.strerror or error)) from None


def _buffered(stream: BinaryIO, name: str, limit_bytes: int) -> BinaryIO:
    data = stream.read(limit_bytes + 1)
    check_size(name, len(data), limit_bytes)
    return io.BytesIO(data)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    with opened(path, limit_bytes) as stream:
        return stream.read(limit_bytes + 1)


def check_size(name: str, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(f"{name}: larger than the limit of {limit_bytes // 2**20:,} MB")


def clean(cell: str) -> str:
    """Without padding or invisible marks, and with each accent spelled one way."""
    if cell.isascii() and cell.isprintable() and "  " not in cell:
        return cell.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def plain(cell: str) -> str:
    """As `clean`, and with full-width digits and letters as ordinary ones."""
    return clean(unicodedata.normalize("NFKC", cell))


def words(name: str) -> list[str]:
    return _NOT_A_WORD.sub(" ", plain(name).casefold()).split()


def fold(name: str) -> str:
    """What two spellings of a name share: `O2 Flow` and `o2_flow` give the same."""
    return "".join(words(name))


def means_empty(cell: str) -> bool:
    """`NULL`, `N/A`, `n/e`, `-` and their kin."""
    return bool(_NO_VALUE.fullmatch(plain(cell).casefold()))


def quoted(cell: str, longest: int = 60) -> str:
    return repr(cell if len(cell) <= longest else f"{cell[: longest - 3]}...")


def listed(names: Iterable[str], most: int = 30) -> str:
    """In full, so that any of them can be copied into an option."""
    shown = [quoted(name, 1000) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def shown_time(seconds: float, zone: tzinfo = UTC) -> str:
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
