"""Commissioning: prove that InfluxDB will take the journal, without storing anything."""

from contextlib import closing
from urllib.parse import urlsplit

from oxyplan.errors import InputError
from oxyplan_adapters.findings import Finding
from oxyplan_adapters.influx.api import InfluxError
from oxyplan_adapters.influx.settings import InfluxSettings
from oxyplan_adapters.influx.writer import TAKEN, InfluxWriter

# It has no field, so it is never stored. A server checks credentials and bucket before parsing.
_UNSTORABLE_LINE = "oxyplan_check"
_ADDRESS_REMEDY = "Check influx.url (http or https, host and port), and that InfluxDB is running."


def check_influx(settings: InfluxSettings) -> list[Finding]:
    try:
        writer = InfluxWriter(settings)
    except InputError as error:
        return [Finding("InfluxDB settings", "failed", str(error), "Supply it, or mend [influx].")]
    with closing(writer):
        findings = [_check_server(writer, settings)]
        if findings[0].outcome != "failed":
            findings.append(_check_writing(writer, settings))
        if findings[-1].outcome != "failed":
            findings.append(_check_reading(writer, settings))
    return findings


def _check_server(writer: InfluxWriter, settings: InfluxSettings) -> Finding:
    subject = "InfluxDB server"
    try:
        version = writer.api.version()
    except InfluxError as error:
        untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        remedy = (
            "Set influx.ca_file to its authority's certificate, and use the host name it is for."
        )
        return Finding(subject, "failed", str(error), remedy if untrusted else _ADDRESS_REMEDY)
    detail = f"{settings.url} answers" + (f" as version {version}" if version else "")
    address = urlsplit(settings.url)
    remote = address.hostname not in ("127.0.0.1", "::1", "localhost")
    if remote and address.scheme == "http" and (settings.token or settings.password):
        detail += ", but the credentials cross the network unencrypted"
        return Finding(subject, "warning", detail, "Use an https url.")
    return Finding(subject, "ok", detail, "")


def _check_writing(writer: InfluxWriter, settings: InfluxSettings) -> Finding:
    subject = "InfluxDB writing"
    try:
        answer = writer.write([_UNSTORABLE_LINE])
    except InfluxError as error:
        return Finding(subject, "failed", str(error), _remedy(error.status, settings))
    if answer.status == TAKEN:
        detail = "the server accepts a malformed line, so it will not report points that it loses"
        return Finding(subject, "warning", detail, "Look in the database for the samples.")
    if "pars" not in answer.reason.lower():
        detail = f"{settings.url} answered {answer.status}: {answer.reason}"
        return Finding(subject, "failed", detail, "Check influx.url, influx.org and influx.bucket.")
    return Finding(subject, "ok", f"may write to {settings.bucket!r}", "")


def _check_reading(writer: InfluxWriter, settings: InfluxSettings) -> Finding:
    subject = "InfluxDB reading"
    try:
        writer.api.query("SHOW MEASUREMENTS LIMIT 1")
    except InfluxError as error:
        remedy = (
            "Only importing history needs it. For that, grant read access as well. InfluxDB 2.0 "
            "to 2.3 also need a DBRP mapping, as Grafana does: `influx v1 dbrp create`."
        )
        return Finding(subject, "warning", str(error), remedy)
    return Finding(subject, "ok", f"may read {settings.bucket!r}", "")


def _remedy(status: int, settings: InfluxSettings) -> str:
    return {
        401: "Check influx.token (2.x and 3), or influx.username and influx.password (1.x).",
        403: f"Grant these credentials write access to {settings.bucket!r}.",
        404: f"Create the bucket {settings.bucket!r} (on 1.x, with CREATE DATABASE), "
        "or mend influx.bucket and influx.org.",
    }.get(status, _ADDRESS_REMEDY)
