from contextlib import ExitStack
from functools import cache

import pytest

from tests.support.opcua_peer import STACKS, Peer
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


@pytest.fixture(scope="session")
def shared_peer(tmp_path_factory):
    """Gives the OPC UA server of a stack, started on first use. The two make a redundant pair.

    All tests share them, so each test names its own nodes.
    """
    folder = tmp_path_factory.mktemp("peers")
    with ExitStack() as running:
        yield cache(lambda stack: running.enter_context(Peer(stack, folder)).start())


@pytest.fixture
def peer_of(shared_peer):
    """As `shared_peer`, and the server is healthy and well-behaved again after the test."""
    used = []
    yield lambda stack: used.append(shared_peer(stack)) or used[-1]
    for peer in used:
        peer.report()
        peer.behave()


@pytest.fixture(params=STACKS)
def peer(request, peer_of):
    return peer_of(request.param)
