"""Reading history from a real InfluxDB, and checking one at commissioning."""

import re

import numpy as np
import pytest
from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.records import describe
from oxyplan_adapters.influx.api import InfluxError
from oxyplan_adapters.influx.check import check_influx
from oxyplan_adapters.influx.history import read_series
from oxyplan_adapters.influx.settings import InfluxSettings
from tests.support.influx import InfluxServer, VictoriaMetrics
from tests.support.influx_proxy import InfluxProxy
from tests.support.journals import DAY, START
from tests.support.needs import free_port, loopback_certificate

TELEGRAF = [
    "OK (0x0)",
    "The data source is not connected. StatusBadNotConnected (0x808A0000)",
    "The operation succeeded. StatusGood (0x0)",
    "The value has been overridden. StatusGoodLocalOverride (0x960000)",
]


def at(seconds):
    return f"{int(START + seconds)}000000000"


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("influx")
    with InfluxServer(folder, auth=True, http="max-row-limit = 100") as influx:
        hours = [*range(3 * 24), *range(8 * 24, 10 * 24)]
        influx.write(*(f"o2,unit=BF1 flow={h} {at(h * 3600)}" for h in hours))
        influx.write(*(f"o2,unit=BF2 flow={m} {at(m * 60)}" for m in range(450)))
        influx.write(f'notes text="high",count=3i {at(0)}')
        influx.write(f'a"b\\ c,unit=it\'s\\ 1 f"x=7 {at(0)}')
        influx.write(*(f"late{',unit=BF1' * (h > 50)} flow={h} {at(h * 3600)}" for h in range(99)))
        influx.write(*(f"both{',unit=BF1' * (h % 2)} flow={h} {at(h * 3600)}" for h in range(4)))
        for minute, quality in enumerate(TELEGRAF):
            influx.write(f'opcua,id=a flow=7,Quality="{quality}" {at(minute * 60)}')
            influx.write(f'opcua,id=b level=1,Quality="{TELEGRAF[1]}" {at(minute * 60)}')
        yield influx


def settings(influx, **changes):
    return InfluxSettings.model_validate(influx.settings | changes)


def read(settings, measurement="o2", field="flow", bucket=None, **tags):
    span = {"start": START, "end": START + 10 * DAY}
    return read_series(
        settings, measurement=measurement, field=field, tags=tags, bucket=bucket, **span
    )[0]


def outcomes(settings):
    return [finding.outcome for finding in check_influx(settings)]


def test_history_is_read_in_spans_of_under_72_hours_with_the_token_as_password(influx):
    with InfluxProxy(influx) as proxy:
        by_token = InfluxSettings(url=proxy.url, token=influx.settings["password"])
        influx.query(f"CREATE USER oxyplan WITH PASSWORD '{influx.password}' WITH ALL PRIVILEGES")
        series = read(by_token, unit="BF1")
    assert series.values.tolist() == [*range(3 * 24), *range(8 * 24, 10 * 24)]
    assert (series.times == START + 3600 * series.values).all()
    for request in proxy.requests:
        start, end = map(int, re.findall(r"\d{19}", request["q"]))
        assert end - start < 72 * 3600e9
        assert request["authorization"].startswith("Basic ")


def test_a_servers_own_row_limit_cuts_nothing_off(influx):
    assert read(settings(influx), unit="BF2").values.tolist() == list(range(450))


def test_two_series_are_never_mixed_into_one(influx):
    with pytest.raises(InputError, match="choose by the tag 'unit'"):
        read(settings(influx))


def test_a_tag_that_is_blank_at_first_does_not_split_its_series(influx):
    assert read(settings(influx), "late").values.tolist() == list(range(99))


def test_a_blank_tag_beside_a_set_one_is_another_series_and_can_be_chosen(influx):
    with pytest.raises(InputError, match="choose by the tag 'unit'"):
        read(settings(influx), "both")
    assert read(settings(influx), "both", unit="").values.tolist() == [0, 2]


def test_a_value_that_telegraf_repeats_while_bad_is_a_gap(influx):
    np.testing.assert_array_equal(read(settings(influx), "opcua").values, [7, np.nan, 7, 7])


def test_names_with_quotes_are_only_names(influx):
    assert read(settings(influx), 'a"b c', 'f"x', unit="it's 1").values.tolist() == [7]
    for value in ("x' OR unit = 'BF1", "x\\", "x\ny"):
        assert len(read(settings(influx), unit=value).values) == 0


def test_whole_numbers_are_read_and_text_is_refused(influx):
    assert read(settings(influx), "notes", "count").values.tolist() == [3]
    with pytest.raises(InputError, match="not numbers"):
        read(settings(influx), "notes", "text")


def test_an_error_that_comes_as_http_200_is_an_error(influx):
    with pytest.raises(InfluxError, match="database not found: elsewhere") as caught:
        read(settings(influx), bucket="elsewhere")
    assert caught.value.status == 200


def test_the_check_passes_on_both_endpoints_and_stores_nothing(influx):
    influx.query("CREATE DATABASE untouched")
    assert outcomes(settings(influx, bucket="untouched")) == ["ok"] * 3
    with InfluxProxy(influx) as proxy:
        assert outcomes(settings(influx, bucket="untouched", url=proxy.url)) == ["ok"] * 3
    assert influx.query("SHOW MEASUREMENTS ON untouched") == []


def test_a_ping_that_needs_no_credentials_does_not_pass_for_them(influx):
    server, writing = check_influx(InfluxSettings(url=influx.url))
    assert (server.outcome, writing.outcome) == ("ok", "failed")
    assert "influx.password" in writing.remedy


@pytest.mark.parametrize(
    ("right", "expected"), [("READ", ["ok", "failed"]), ("WRITE", ["ok", "ok", "warning"])]
)
def test_the_check_tells_the_right_to_write_from_the_right_to_read(influx, right, expected):
    influx.query(f"CREATE USER may_{right} WITH PASSWORD '{influx.password}'")
    influx.query(f"GRANT {right} ON oxyplan TO may_{right}")
    assert outcomes(settings(influx, username=f"may_{right}")) == expected


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (lambda: {"bucket": "elsewhere"}, "Create the bucket 'elsewhere'"),
        (lambda: {"url": f"http://127.0.0.1:{free_port()}"}, "InfluxDB is running"),
        (lambda: {"password": {"env": "NO_SUCH_VARIABLE"}}, "NO_SUCH_VARIABLE"),
    ],
)
def test_each_failed_check_says_how_to_mend_it(influx, changes, words):
    finding = check_influx(settings(influx, **changes()))[-1]
    assert finding.outcome == "failed"
    assert words in f"{finding.detail} {finding.remedy}"


def test_a_token_that_no_header_can_carry_is_refused_without_being_shown(influx, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "first-half\nsecond-half")
    [finding] = check_influx(InfluxSettings(url=influx.url, token={"env": "INFLUX_TOKEN"}))
    assert finding.outcome == "failed"
    assert "half" not in str(finding)


def test_victoria_metrics_is_not_taken_at_its_word(tmp_path):
    with VictoriaMetrics(tmp_path) as victoria:
        settings = InfluxSettings(url=victoria.url)
        assert "malformed line" in check_influx(settings)[1].detail
        with pytest.raises(InfluxError, match="does not answer as InfluxDB does"):
            read(settings)


def test_https_is_verified_against_the_plants_own_authority(tmp_path):
    certificate, key = loopback_certificate(tmp_path)
    with InfluxServer(tmp_path / "influx", tls=(certificate, key)) as influx:
        [untrusted] = check_influx(InfluxSettings(url=influx.url))
        assert "ca_file" in untrusted.remedy
        assert outcomes(settings(influx)) == ["ok"] * 3
        assert "no PEM certificate" in check_influx(settings(influx, ca_file=key))[0].detail


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"url": "127.0.0.1:8086"}, "must look like"),
        ({"url": "http://127.0.0.1:port"}, "must look like"),
        ({"url": "http://admin:hush@127.0.0.1"}, "not in the url"),
        ({"username": "admin"}, "go together"),
        ({"username": "a", "password": {"env": "A"}, "token": {"env": "B"}}, "not both"),
        ({"token": "hush"}, "a secret is given as"),
        ({"ca_file": "ca.pem"}, "https"),
    ],
)
def test_impossible_settings_are_refused_by_name(table, words):
    with pytest.raises(ValidationError) as caught:
        InfluxSettings.model_validate({"url": "http://127.0.0.1:8086"} | table)
    assert words in describe(caught.value)
    assert "hush" not in describe(caught.value)
