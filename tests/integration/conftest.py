from contextlib import ExitStack

import pytest

from tests.support.rig import Rig


@pytest.fixture
def make_rig(tmp_path):
    """A service that has run its first cycle, and so has proposed its first plan."""
    with ExitStack() as stack:

        def make(**options):
            rig = stack.enter_context(Rig(tmp_path, **options))
            rig.step()
            return rig

        yield make


@pytest.fixture
def rig(make_rig):
    return make_rig()
