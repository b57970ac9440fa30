"""What other vendors' servers are reported to do, imitated on the two stacks."""

import asyncio
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from oxyplan.errors import PlantError
from oxyplan_adapters.opcua import certificates, der
from oxyplan_adapters.opcua.browse import find_variables
from tests.support import opcua_rig
from tests.support.opcua_peer import Peer, make_identity, variable
from tests.support.opcua_rig import Cable, check, collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits
CRITICAL = bytes.fromhex("0101ff")


def spell_out_a_default(certificate, key):
    """Marks its first critical extension as not critical, which strict DER would leave unsaid."""
    signed = der.first(der.first(certificate.encoded).content).encoded
    place = signed.rindex(CRITICAL, 0, signed.rindex(bytes.fromhex("0603551d0f")))
    loose = signed[:place] + bytes.fromhex("010100") + signed[place + 3 :]
    signature = key.sign(loose, padding.PKCS1v15(), hashes.SHA256())
    encoded = certificate.encoded.replace(signed, loose)[: -len(signature)] + signature
    with pytest.raises(ValueError, match="EncodedDefault"):
        x509.load_der_x509_certificate(encoded)
    return certificates.Certificate(encoded)


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    """node-opcua with one Aes policy, and a certificate that is not strict and soon expires."""
    folder, made = tmp_path_factory.mktemp("gateway"), datetime.now(UTC) - timedelta(5 * 365 - 20)
    with Peer("node-opcua", folder, made=made, alter=spell_out_a_default) as peer:
        make_identity(folder, "user")
        yield peer.start(policy="Aes256Sha256RsaPss", user_certificate=str(folder / "user.der"))


@pytest.fixture(scope="module")
def standby(gateway):
    """asyncua with the other Aes policy, for X.509 users only."""
    folder = gateway.folder / "standby"
    folder.mkdir()
    for file in gateway.folder.glob("[cu]*.*"):
        (folder / file.name).write_bytes(file.read_bytes())
    (folder / "password").touch()
    make_identity(folder, "server")
    with Peer("asyncua", folder) as peer:
        yield peer.start(policy="Aes128Sha256RsaOaep", user_certificate=str(folder / "user.der"))


def as_x509_user(peer, **changes):
    files = {"user_certificate": "user.der", "user_private_key": "user.key.pem"}
    user = {key: peer.folder / name for key, name in files.items()}
    return peer.settings(username=None, password=None, **user | changes)


@on_loop
async def test_aes_a_loose_certificate_and_both_kinds_of_user_connect(gateway, standby, tmp_path):
    shutil.copy(gateway.folder / "server.pem", tmp_path)
    for peer, settings in [
        (gateway, gateway.settings()),
        (gateway, as_x509_user(gateway, server_certificate=None, trust_store=tmp_path)),
        (standby, as_x509_user(standby, security="Aes128Sha256RsaOaep")),
    ]:
        found = await check(settings)
        assert found["OPC UA server"].outcome == "ok", found
        (own,) = certificates.load_certificates(peer.folder / "server.pem")
        assert own.last_day in found["server certificate"].detail
    stranger = {"user_certificate": "client.der", "user_private_key": "client.key.pem"}
    settings = as_x509_user(standby, **{k: standby.folder / v for k, v in stranger.items()})
    assert "refused the user of client.der" in (await check(settings))["OPC UA server"].detail


@on_loop
async def test_a_certificate_that_soon_expires_is_told_of_on_a_live_link(gateway):
    gateway.add(variable("any"))
    async with collecting(gateway.settings(), signal("any")) as got:
        assert "server's certificate is valid until" in got.link.status().warnings["certificate"]


@on_loop
async def test_a_slow_handshake_is_waited_for(gateway):
    async with Cable(gateway.port, handshake_seconds=1.2) as cable:
        patient = gateway.settings(endpoint=cable.endpoint, timeout_seconds=1)
        hasty = patient.model_copy(update={"handshake_seconds": 1})
        found = await asyncio.gather(check(patient), check(hasty))
    assert [each["OPC UA server"].outcome for each in found] == ["ok", "failed"]


@on_loop
async def test_check_reads_a_tag_that_is_bad_until_someone_subscribes(gateway):
    gateway.add(variable("sleepy"))
    gateway.ask("asleep", name="sleepy", value=7.0)
    assert (await check(gateway.settings(), signal("sleepy")))[
        "sleepy.value"
    ].detail == "7 (Double)"


@on_loop
async def test_one_dead_device_is_named_and_spares_the_link_and_the_other_loops(gateway):
    gateway.add(*(variable(f"rack.{name}", writable=True) for name in ("dead", "live")))
    signals = signal("rack.dead", "setpoint"), signal("rack.live", "setpoint")
    settings = gateway.settings(timeout_seconds=1.5)
    async with collecting(settings, *signals) as got:
        gateway.ask("dead_device", name="rack.dead", seconds=60)
        reads = [got.link.read([each.key]) for each in signals]
        dead, live, found, listing = await asyncio.gather(
            *reads,
            check(settings, *signals),
            find_variables(settings, "rack."),
            return_exceptions=True,
        )
        assert isinstance(dead, PlantError)
        assert live["rack.live.setpoint"].value == 0
        # As with a server that takes one node in a request.
        got.link._supervisor.live.session.nodes_per_request = 1
        writes = [asyncio.create_task(got.link.write(each.key, 5, 0, 10)) for each in signals]
        assert await writes[1] == 5
        writes[0].cancel()
        assert got.values("rack.live") == [0, 5]
        assert got.gap_seconds("rack.live") == 0
    assert found["rack.dead.setpoint"].outcome == "failed"
    assert found["rack.live.setpoint"].outcome != "failed"
    assert [each.value for each in listing.variables] == ["no answer in time", "0"]


@on_loop
async def test_an_empty_page_of_history_is_not_its_end(standby):
    standby.add(variable("logged", history=100))
    standby.ask("empty_first_page")
    async with Cable(standby.port) as cable:
        settings = as_x509_user(standby, endpoint=cable.endpoint)
        async with collecting(settings, signal("logged")) as got:
            # The server's clock must show that it was up before the cut.
            await until(lambda: standby.uptime > 2)
            cable.reset()
            for number in (1.0, 2.0, 3.0):
                await asyncio.sleep(0.02)
                standby.set("logged", number)
            cable.mend()
            await until(lambda: {1, 2} <= set(got.values("logged")), 20)


@on_loop
async def test_of_a_redundant_pair_the_better_is_used_and_the_other_takes_over(gateway, standby):
    for number, peer in enumerate((gateway, standby), 1):
        peer.add(variable("which", float(number)), variable("load", writable=True))
    gateway.report(level=200)
    standby.report(level=255)
    pins = [peer.folder / "server.der" for peer in (gateway, standby)]
    async with Cable(gateway.port) as cable:
        endpoints = [cable.endpoint, standby.table["endpoint"]]
        settings = as_x509_user(gateway, endpoint=endpoints, server_certificate=pins)
        async with collecting(settings, signal("which"), signal("load", "setpoint")) as got:
            assert got.values("which")[-1] == 2
            await got.link.write("load.setpoint", 5, 0, 10)

            standby.report(level=1)
            await until(lambda: not got.connected or got.values("which")[-1] == 1)
            assert got.connected or got.link.status().changing_over
            await got.sees("which", 1)
            await until(lambda: "Level is 1" in got.link.status().warnings.get("standby", ""))
            await got.link.write("load.setpoint", 6, 0, 10)
            found = await check(settings, signal("which"))
            assert found[f"OPC UA server at {endpoints[1]}"].outcome == "warning"

            cable.reset()
            await until(lambda: not got.connected)
            assert not got.link.status().changing_over
            assert all(endpoint in got.link.status().detail for endpoint in endpoints)
            standby.report(level=100)
            await got.sees("which", 2)
    loads = [[w["value"] for w in p.writes if w["name"] == "load"] for p in (gateway, standby)]
    assert loads == [[6], [5]]
