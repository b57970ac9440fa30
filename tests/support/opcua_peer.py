"""An OPC UA server in a process of its own: encrypted, with a user name, on either stack."""

import json
import os
import queue
import secrets
import signal
import ssl
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from asyncua import ua

from oxyplan_adapters.opcua import certificates
from oxyplan_adapters.opcua.settings import OpcUaSettings
from tests.support.needs import free_port, missing_service, program

STACKS = ("asyncua", "node-opcua")
NAMESPACE = "urn:example:plant"
# Good status codes with information bits.
LOW_LIMIT, HIGH_LIMIT, SEMANTICS_CHANGED = 0x500, 0x600, 0x4000
_SUPPORT = Path(__file__).parent
_PATIENCE_SECONDS = 120


def variable(name, value=0.0, type="Double", **options):
    """`history` is how many values it keeps. With `reflect_seconds` None, no write ever shows."""
    defaults = {"time": None, "writable": False, "history": 0, "reflect_seconds": 0}
    return {"name": name, "type": type, "value": value} | defaults | options


def make_identity(folder, name, made=None, alter=None):
    certificate, key = certificates.make_certificate(name, made or datetime.now(UTC))
    certificate = alter(certificate, key) if alter else certificate
    certificates.save_certificate(folder / f"{name}.der", certificate)
    certificates.save_key(folder / f"{name}.key.pem", key)
    (folder / f"{name}.pem").write_text(ssl.DER_cert_to_PEM_cert(certificate.encoded))
    return certificate


def _command_for(stack):
    if stack == "asyncua":
        return [sys.executable, str(_SUPPORT / "opcua_asyncua_server.py")]
    if not (_SUPPORT / "node_opcua" / "node_modules" / "node-opcua").is_dir():
        missing_service("node-opcua")
    return [program("node"), str(_SUPPORT / "node_opcua" / "server.js")]


class Peer:
    def __init__(self, stack, folder, on_write=None, **server_identity):
        self.stack, self.folder = stack, Path(folder)
        self.port = free_port()
        self.writes = []
        self.on_write = on_write or self.writes.append
        self._command = _command_for(stack)
        self._process = None
        # The servers of a redundant pair share a folder, and so their client.
        if not (self.folder / "password").exists():
            make_identity(self.folder, "server", **server_identity)
            make_identity(self.folder, "client")
            (self.folder / "password").write_text(secrets.token_hex())
        (own,) = certificates.load_certificates(self.folder / "server.der")
        self._uri = certificates.application_uri(own)

    @property
    def table(self):
        """The [opcua] table that reaches this server."""
        return {
            "endpoint": f"opc.tcp://127.0.0.1:{self.port}",
            "certificate": str(self.folder / "client.der"),
            "private_key": str(self.folder / "client.key.pem"),
            "server_certificate": str(self.folder / "server.der"),
            "username": "oxyplan",
            "password": {"file": str(self.folder / "password")},
            "publish_seconds": 0.05,
            "sample_seconds": 0,
        }

    def settings(self, **changes):
        return OpcUaSettings.model_validate(self.table | changes)

    def start(self, nodes=(), namespaces=(NAMESPACE,), most_nodes=100, **security):
        """The nodes go in the last namespace. `security` is `policy` or `user_certificate`."""
        options = {
            "port": self.port,
            "application_uri": self._uri,
            "certificate": str(self.folder / "server.pem"),
            "private_key": str(self.folder / "server.key.pem"),
            "client_certificate": self.table["certificate"],
            "pki": str(self.folder / f"pki-{self.port}"),
            "username": "oxyplan",
            "password": (self.folder / "password").read_text(),
            "namespaces": namespaces,
            "nodes": list(nodes),
            "most_nodes": most_nodes,
            "policy": "Basic256Sha256",
            "user_certificate": None,
        } | security
        with (self.folder / "server.log").open("a") as log:
            self._process = subprocess.Popen(
                [*self._command, json.dumps(options)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {"XDG_CONFIG_HOME": str(self.folder)},
            )
        self._replies = queue.Queue()
        threading.Thread(
            target=self._listen, args=(self._process, self._replies), daemon=True
        ).start()
        self._reply()
        self._started = time.monotonic()
        self.namespace_index = 1 + len(namespaces)
        return self

    @property
    def uptime(self):
        return time.monotonic() - self._started

    @property
    def running(self):
        return self._process is not None

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process.stdin.close()
            self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @contextmanager
    def stalled(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def ask(self, command, **arguments):
        """Returns once the server has done it, and all earlier writes have been reported."""
        print(json.dumps({"command": command, **arguments}), file=self._process.stdin, flush=True)
        return self._reply()

    def report(self, state="Running", level=255, redundancy="Hot", back_in_seconds=None):
        """Set what the server says of its own health."""
        codes = {"state": ua.ServerState[state], "redundancy": ua.RedundancySupport[redundancy]}
        self.ask("health", level=level, back_in_seconds=back_in_seconds, **codes)

    def behave(self, **quirks):
        """Imitate another vendor's server. With no arguments it is itself again.

        `publishing_seconds`: the shortest interval that it grants.
        `sampling_seconds` (node-opcua): the same, for the nodes that it has now.
        `keep_alive` (asyncua): "repeats" the last sequence number, or "counts" as a message.
        `most_operations` (asyncua): it refuses more, in the header of the response named `limited`.
        `refuses_subscriptions` (asyncua).
        """
        self.ask("quirks", **quirks)

    def add(self, *nodes):
        for node in nodes:
            self.ask("add", **node)

    def set(self, name, *values, time=None, status=None):
        self.ask("set", changes=[[name, value, time, status] for value in values])

    def writes_to(self, name):
        self.ask("sessions")  # any answer comes after the writes that were made before it
        return [write for write in self.writes if write["name"] == name]

    def _listen(self, process, replies):
        with process.stdout:
            for line in process.stdout:
                # node-opcua prints warnings of its own.
                if line.startswith("@"):
                    message = json.loads(line[1:])
                    if "write" in message:
                        self.on_write(message["write"])
                    else:
                        replies.put(message)
        replies.put(None)

    def _reply(self):
        message = self._replies.get(timeout=_PATIENCE_SECONDS)
        if message is None:
            raise RuntimeError(f"{self.stack} ended:\n{(self.folder / 'server.log').read_text()}")
        return message["reply"]
