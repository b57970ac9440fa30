"""What a test needs from the machine."""

import io
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import httpx
import pytest

from oxyplan_adapters.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"
OXYPLAN = str(Path(sys.executable).with_name("oxyplan"))


def shared(relative):
    path = SHARED_DATA / relative
    if not path.exists():
        pytest.skip(f"the reference data is not distributed with the project: {relative}")
    return path


def missing_service(name):
    if os.environ.get("CI"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed; `make test` installs it")


def program(name):
    return (
        shutil.which(name, path=Path(OXYPLAN).parent) or shutil.which(name) or missing_service(name)
    )


def eventually(condition, seconds=90):
    """It asks less often as the wait goes on, so as not to slow down what it waits for."""
    began = time.monotonic()
    while True:
        with suppress(httpx.TransportError):
            if outcome := condition():
                return outcome
        waited = time.monotonic() - began
        assert waited < seconds, "it did not happen in time"
        time.sleep(min(0.01 + waited / 20, 0.2))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def oxyplan(*arguments, timeout=180, **options):
    """Run the installed command as a user would."""
    command = [OXYPLAN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def oxyplan_here(*arguments, cwd=".", env=(), input=""):
    """As `oxyplan`, in this process, which spares the imports. `env` adds to the environment.

    It is not for commands that take over the log or the signals, such as `run` and `check`.
    """
    command, out, err = ["oxyplan", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        chdir(cwd),
        patch.dict(os.environ, env),
        patch.multiple(sys, argv=command, stdin=io.StringIO(input), excepthook=sys.excepthook),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(command, ended.value.code, out.getvalue(), err.getvalue())


def loopback_certificate(folder):
    """A self-signed TLS certificate for 127.0.0.1, and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
