"""Hundreds of tests begin the same shift, so each distinct job of theirs is worked out once."""

import hashlib
import pickle
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

from oxyplan.errors import InputError
from oxyplan_adapters import heat_reading
from oxyplan_adapters.files.heats import parse_heats

_results = {}
_remembering = False


@contextmanager
def remembering():
    global _remembering
    _remembering = True
    try:
        with patch.object(heat_reading, "parse_heats", _parse_heats):
            yield
    finally:
        _remembering = False


def remembered(function, *arguments, **options):
    """Calls a pure function, or gives a copy of what the same call gave before."""
    if not _remembering:
        return function(*arguments, **options)
    call = hashlib.sha256(pickle.dumps((function, arguments, options))).digest()
    if call not in _results:
        _results[call] = pickle.dumps(function(*arguments, **options))
    return pickle.loads(_results[call])


def _parse_heats(data, name, *, zone, form):
    """Each test has its file in another folder, which only an error names."""
    anywhere = form.model_copy(update={"file": None})
    with suppress(InputError):
        return remembered(parse_heats, data, Path(name).name, zone=zone, form=anywhere)
    return parse_heats(data, name, zone=zone, form=form)
