"""The memory of a process and its children, from Linux's /proc."""

import re
from pathlib import Path

from tests.support.installation import children_of


def _megabytes(pid, kind):
    return (
        int(re.search(rf"(?m)^{kind}: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1])
        / 1024
    )


def memory_megabytes(pid="self", kind="Pss"):
    """Its own and its children's. Pss splits a shared page among its users; Rss repeats it."""
    return _megabytes(pid, kind), sum(_megabytes(child, kind) for child in children_of(pid))
