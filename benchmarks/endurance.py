"""The kill loops and long runs in full, which the test suite runs in a short form.

Further arguments go to pytest, such as `-k kills`.
"""

import sys

import pytest

from tests.support.needs import ROOT

if __name__ == "__main__":
    options = ["-m", "endurance", "--full-length", "--verbose", "--durations=0"]
    sys.exit(pytest.main([str(ROOT / "tests"), *options, *sys.argv[1:]]))
