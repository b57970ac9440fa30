"""Settings, node ids, numbers, trust and the ordering of samples. No server is needed."""

import math
import uuid
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from oxyplan.errors import InputError, PlantError
from oxyplan.plant.signals import Quality, Signal
from oxyplan.records import describe
from oxyplan_adapters.opcua import certificates, nodeids
from oxyplan_adapters.opcua.numbers import NUMBER_TYPES, as_type, raw_to_write
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.timeline import Gap, Timeline, fill_gap

NOW = 1_800_000_000.0
OWN = {"certificate": "c.der", "private_key": "k.pem"}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({}, 'or security = "none"'),
        (OWN, "either server_certificate or trust_store"),
        (OWN | {"server_certificate": "s", "trust_store": "t"}, "either server_certificate"),
        ({"security": "none", "server_certificate": "s"}, "no certificate is used"),
        ({"security": "none", "username": "ems"}, "go together"),
        ({"security": "none", "endpoint": "http://ems"}, "opc.tcp://host:4840"),
        ({"security": "none", "endpoint": "opc.tcp://ems:port"}, "malformed"),
        ({"security": "none", "endpoint": "opc.tcp://ems:hush@ems"}, "keep credentials out"),
    ],
)
def test_settings_that_are_unsafe_or_unclear_are_refused(table, cause):
    with pytest.raises(ValidationError) as refused:
        OpcUaSettings.model_validate({"endpoint": "opc.tcp://ems"} | table)
    assert cause in describe(refused.value)
    assert "hush" not in describe(refused.value)


def test_an_endpoint_with_no_port_gets_the_usual_one():
    table = OpcUaSettings(endpoint="opc.tcp://ems/path", security="none")
    assert table.endpoint == "opc.tcp://ems:4840/path"


@pytest.mark.parametrize("name", [7, 'a;b="DB 1".x ', "7", uuid.UUID(int=5), b"\x00\xff"])
def test_a_portable_id_finds_its_node_after_the_namespaces_move(name):
    text = nodeids.portable(ua.NodeId(name, 1), ["ua", "urn:a;b%20"])
    assert nodeids.resolve(text, ["ua", "urn:new", "urn:a;b%20"]) == ua.NodeId(name, 2)


@pytest.mark.parametrize("text", ["Tag", "ns=2", "ns=70000;i=1", "i=-1", "i=x", "g=1", "b=!", "s="])
def test_a_malformed_id_is_refused(text):
    with pytest.raises(PlantError, match="is no node id"):
        nodeids.resolve(text, ["ua"])


@pytest.mark.parametrize(
    ("type_name", "gain", "value", "low", "high", "raw"),
    [
        ("Int16", 0.01, 0.8, 0.8, 1.2, 80),
        ("Int16", 0.01, 0.994, 0.994, 1.2, 100),
        ("Int16", -1, 9.6, 0, 9.7, -9),
        ("Int16", 1, 70_000, 0, 80_000, 32_767),
        ("Float", 1, 21.3, 21.3, 30, 21.30000114440918),
        ("Float", 1, 21.3, 21.3, 21.3, 21.299999237060547),
    ],
)
def test_rounding_never_crosses_a_limit_that_the_type_can_keep(
    type_name, gain, value, low, high, raw
):
    assert raw_to_write(Signal("a", "setpoint", "", gain=gain), type_name, value, low, high) == raw


@pytest.mark.parametrize(("low", "high"), [(60_000, 80_000), (0.2, 0.8), (2, 1), (math.nan, 1)])
def test_with_no_room_between_the_limits_nothing_is_written(low, high):
    with pytest.raises(PlantError):
        raw_to_write(Signal("a", "setpoint", ""), "Int16", 0.5, low, high)


@settings(deadline=None)
@given(
    st.sampled_from(NUMBER_TYPES),
    st.sampled_from([1e-4, 0.01, 1, -60, 1000]),
    st.floats(allow_nan=False, allow_infinity=False),
    st.floats(-1e5, 0),
    st.floats(0, 1e5),
)
def test_any_write_is_a_value_of_its_type_within_the_limits(type_name, gain, value, low, high):
    signal = Signal("a", "setpoint", "", gain=gain)
    raw = raw_to_write(signal, type_name, value, low, high)
    assert as_type(raw, type_name) == raw
    assert low - 1e-5 <= signal.from_tag(raw) <= high + 1e-5


def stamped(*reports):
    """The times given to (source time, clock) reports, all in seconds from the connection."""
    timeline, times = Timeline(Signal("a", "flow", "")), []
    timeline.expect_initial_value(NOW)
    for source, now in reports:
        moment = ua.get_win_epoch() if source is None else datetime.fromtimestamp(NOW + source, UTC)
        data = ua.DataValue(1.0, SourceTimestamp=moment, ServerTimestamp=ua.get_win_epoch())
        times.append(timeline.report(data, NOW + now).time - NOW)
    return pytest.approx(times, abs=1e-4)


def test_a_time_of_1601_or_one_that_stands_still_gives_way_to_the_clock():
    assert stamped((None, 1), (None, 5), (7, 8), (7, 20)) == [0, 5, 7, 20]


def test_a_source_clock_that_lags_a_little_never_hides_a_newer_value_behind_an_older():
    assert stamped((-100, 0), (-9, 1), (2, 12)) == [0, 0.002, 2]


def test_a_source_clock_that_steps_back_gives_way_to_the_clock():
    assert stamped((0, 0), (-590, 10), (-580, 20), (-3570, 30)) == [0, 10, 20, 30]


def test_samples_follow_our_own_clock_when_it_steps_back():
    assert stamped((0, 0), (-3590, -3590), (-3580, -3579)) == [0, -3590, -3580]


def test_a_gap_comes_after_the_last_sample_and_only_once():
    timeline = Timeline(Signal("a", "flow", ""))
    sample = timeline.report(ua.DataValue(1.0), NOW)
    (gap,) = timeline.mark_gap(NOW - 1, NOW)
    assert gap.quality is Quality.GAP
    assert gap.time > sample.time
    assert timeline.mark_gap(NOW + 1, NOW + 1) == []


@pytest.mark.parametrize(
    ("recorded", "whole", "filled"),
    [
        ([-5, 10, 700], True, [0.002, 10]),
        ([-5, 10], False, [10]),
        ([10, 20], True, [10, 20]),
        ([-5, 590], True, [590]),
    ],
)
def test_history_closes_a_gap_only_if_it_vouches_for_its_start(recorded, whole, filled):
    moments = [datetime.fromtimestamp(NOW + seconds, UTC) for seconds in recorded]
    history = [ua.DataValue(1.0, SourceTimestamp=moment) for moment in moments]
    samples = fill_gap(Signal("a", "flow", ""), Gap(NOW - 5, NOW, NOW + 600), history, whole)
    assert [sample.time - NOW for sample in samples] == pytest.approx(filled, abs=1e-4)


class Authority:
    def __init__(self, ca=True):
        self.key = rsa.generate_private_key(65537, 2048)
        self.name = x509.Name.from_rfc4514_string("CN=plant authority")
        self.certificate = self._sign(self.name, x509.BasicConstraints(ca, None), days=30)

    def issue(self, host, days=30):
        name = x509.Name.from_rfc4514_string(f"CN={host}")
        return self._sign(name, x509.SubjectAlternativeName([x509.DNSName(host)]), days)

    def revoke(self, certificate):
        now = datetime.now(UTC)
        entry = x509.RevokedCertificateBuilder(certificate.fields.serial_number, now).build()
        builder = x509.CertificateRevocationListBuilder(self.name, now, now + timedelta(1))
        revoked = builder.add_revoked_certificate(entry).sign(self.key, hashes.SHA256())
        return revoked.public_bytes(serialization.Encoding.DER)

    def _sign(self, name, extension, days):
        now, serial = datetime.now(UTC), x509.random_serial_number()
        dates = now - timedelta(9), now + timedelta(days)
        builder = x509.CertificateBuilder(self.name, name, self.key.public_key(), serial, *dates)
        signed = builder.add_extension(extension, False).sign(self.key, hashes.SHA256())
        return certificates.Certificate(signed.public_bytes(serialization.Encoding.DER))


def test_an_authority_vouches_only_for_its_own_live_certificates_of_that_host(tmp_path):
    authority, namesake, no_authority = Authority(), Authority(), Authority(ca=False)
    certificates.save_certificate(tmp_path / "authority.der", authority.certificate)
    certificates.save_certificate(tmp_path / "server.der", no_authority.certificate)
    good, withdrawn = authority.issue("ems"), authority.issue("ems")
    (tmp_path / "authority.crl").write_bytes(authority.revoke(withdrawn))

    assert certificates.trust_fault(good, tmp_path, "EMS") is None
    for certificate, cause in [
        (withdrawn, "revoked"),
        (authority.issue("ems", days=-1), "expired"),
        (authority.issue("other"), "not issued for ems"),
        (namesake.issue("ems"), "is not in"),
        (no_authority.issue("ems"), "is not in"),
    ]:
        assert cause in certificates.trust_fault(certificate, tmp_path, "ems")
    with pytest.raises(InputError, match="is not a folder"):
        certificates.trust_fault(good, tmp_path / "absent", "ems")
