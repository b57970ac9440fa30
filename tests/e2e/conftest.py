from contextlib import ExitStack

import pytest

from tests.support.installation import Installation, RunningPlant


@pytest.fixture
def running():
    with RunningPlant() as running:
        yield running


@pytest.fixture
def install(tmp_path, running):
    with ExitStack() as stack:
        yield lambda **tables: stack.enter_context(Installation(tmp_path, running, **tables))
