"""A real influxd on loopback."""

import secrets
import ssl
import subprocess
import time
from pathlib import Path

import httpx

from tests.support.needs import free_port, program

CONFIG = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
auth-enabled = {auth}
{http}
"""


class ServerProcess:
    """A server that can be stopped and started again, on the same port and data."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(trust_env=False, timeout=120)
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def launch(self, command):
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(command, stdout=output, stderr=output)
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                self.http.get(f"{self.url}/ping")
            except httpx.TransportError:
                time.sleep(0.05)
            else:
                return
        self.kill()
        raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()[-2000:]}")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()


class InfluxServer(ServerProcess):
    """`http` holds further lines for its [http] table; `tls` is a certificate and its key."""

    database = "oxyplan"

    def __init__(self, folder, auth=False, http="", tls=None):
        super().__init__(folder)
        if tls:
            http += f'\nhttps-enabled = true\nhttps-certificate = "{tls[0]}"'
            http += f'\nhttps-private-key = "{tls[1]}"'
            self.url = self.url.replace("http", "https")
            trust = ssl.create_default_context(cafile=tls[0])
            self.http = httpx.Client(trust_env=False, timeout=120, verify=trust)
        self._options = {"auth": str(auth).lower(), "http": http}
        self.settings = {"url": self.url, "bucket": self.database}
        if tls:
            self.settings["ca_file"] = str(tls[0])
        if auth:
            self.password = secrets.token_hex(8)
            password_file = self.folder / "password"
            password_file.write_text(self.password)
            self.settings |= {"username": "admin", "password": {"file": str(password_file)}}
            self.http.auth = ("admin", self.password)

    def __enter__(self):
        self.start()
        if "username" in self.settings:
            self.query(f"CREATE USER admin WITH PASSWORD '{self.password}' WITH ALL PRIVILEGES")
        self.query(f'CREATE DATABASE "{self.database}"')
        return self

    def start(self):
        config = self.folder / "influxdb.conf"
        ports = {"port": self.port, "backup_port": free_port()}
        config.write_text(CONFIG.format(folder=self.folder, **ports, **self._options))
        self.launch([program("influxd"), "run", "-config", str(config)])

    def query(self, influxql):
        """Rows, each with its series' tags. `time` is in seconds since 1970."""
        form = {"q": influxql, "db": self.database, "epoch": "ns"}
        answer = self.http.post(f"{self.url}/query", data=form).json()
        rows = []
        for result in answer.get("results", [answer]):
            if "error" in result:
                raise RuntimeError(f"{result['error']}: {influxql}")
            for series in result.get("series", []):
                for values in series.get("values", []):
                    row = series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
                    rows.append(row | ({"time": row["time"] / 10**9} if "time" in row else {}))
        return rows

    def write(self, *lines):
        place = {"db": self.database}
        self.http.post(
            f"{self.url}/write", params=place, content="\n".join(lines)
        ).raise_for_status()


class VictoriaMetrics(ServerProcess):
    def start(self):
        self.launch(
            [
                program("victoria-metrics"),
                f"-httpListenAddr=127.0.0.1:{self.port}",
                f"-storageDataPath={self.folder}/data",
                "-retentionPeriod=100y",
                "-memory.allowedBytes=100MB",
            ]
        )
