import gc
from contextlib import nullcontext

import pytest

from tests.support.remembered import remembering

# A full collection walks all that the suite has imported, and would take a seventh of its time.
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--full-length", action="store_true", help="run endurance tests in full")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "endurance(name, short, full): the argument `name` sets how long the test runs"
    )


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("endurance"):
        length = marker.kwargs["full" if metafunc.config.getoption("full_length") else "short"]
        metafunc.parametrize(marker.args[0], [length])


@pytest.fixture(autouse=True)
def _share_results(request):
    """A test that takes `monkeypatch` may change what a job does, so it shares nothing."""
    with nullcontext() if "monkeypatch" in request.fixturenames else remembering():
        yield
