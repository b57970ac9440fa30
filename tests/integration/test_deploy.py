"""The deployment files, checked with no Docker engine and no running systemd."""

import json
import re
import subprocess
import sys
import tomllib
from zipfile import ZipFile

import yaml

from oxyplan import __version__
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.config.settings import Config
from tests.support.grafana import dashboards
from tests.support.installation import SAMPLE
from tests.support.needs import OXYPLAN, ROOT, program

DEPLOY = ROOT / "deploy"
COMPOSE = DEPLOY / "compose" / "compose.yaml"


def complaints(name, *arguments):
    answer = subprocess.run([program(name), *arguments], capture_output=True, text=True)
    return answer.returncode, (answer.stdout + answer.stderr).strip()


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "oxyplan.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/oxyplan/bin/oxyplan", OXYPLAN))
    assert complaints("systemd-analyze", "verify", unit) == (0, "")
    # Exposure runs from 0 to 100; a unit with no hardening scores 96.
    assert (
        complaints("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)[0] == 0
    )


def test_the_dockerfile_passes_its_linter_copies_real_files_and_drops_root():
    text = (DEPLOY / "Dockerfile").read_text()
    assert complaints("hadolint", DEPLOY / "Dockerfile") == (0, "")
    copied = [
        name for line in re.findall(r"(?m)^COPY ([^-].*) \S+$", text) for name in line.split()
    ]
    allowed = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
    assert sorted(copied) == sorted(name for name in allowed if (ROOT / name).exists())
    assert re.findall(r"(?m)^USER (.*)", text) == ["10001"]


def test_the_compose_file_is_valid_pinned_and_private():
    assert (
        complaints("check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE)[0] == 0
    )
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert services["oxyplan"]["image"] == f"oxyplan:{__version__}"
    assert services["simulator"]["image"] == f"oxyplan-simulator:{__version__}"
    for service in services.values():
        assert re.fullmatch(r"[\w/-]+:\d+\.\d+\.\d+", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        mounted = [volume.split(":")[0] for volume in service["volumes"] if volume[0] == "."]
        assert all((COMPOSE.parent / path).exists() for path in mounted)


def test_compose_supplies_what_its_configuration_and_grafana_ask_for():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    config = load_config(COMPOSE.with_name("oxyplan.toml"))
    assert config.signals == Config.model_validate(tomllib.loads(SAMPLE)).signals
    assert config.influx.token.env in services["oxyplan"]["environment"]
    assert str(config.heat_plan.file) in services["simulator"]["command"]
    source = (DEPLOY / "grafana/provisioning/datasources/oxyplan.yaml").read_text()
    assert set(re.findall(r"\$(\w+)", source)) <= set(services["grafana"]["environment"])


def test_compose_believes_a_proxy_on_its_host_and_no_other_container():
    compose = yaml.safe_load(COMPOSE.read_text())
    (network,) = compose["networks"]["default"]["ipam"]["config"]
    believed = compose["services"]["oxyplan"]["environment"]["FORWARDED_ALLOW_IPS"]
    assert believed == f"${{FORWARDED_ALLOW_IPS:-{network['gateway']}}}"


def write_wheel(folder, name, platform, metadata, files):
    with ZipFile(folder / f"{name}-1.0-py3-none-{platform}.whl", "w") as wheel:
        head = f"Name: {name}\nVersion: 1.0\n"
        for path, text in {f"{name}-1.0.dist-info/METADATA": head + metadata, **files}.items():
            wheel.writestr(path, text)


def test_the_notice_names_the_glibc_and_each_licence_that_the_wheels_hold(tmp_path):
    declared = "Name: quad\nFiles: a.libs/libquad*.so\nDescription: x\nLicense: LGPL-2.1\n"
    crate = {"name": "crate", "version": "2", "licenses": [{"expression": "MPL-2.0"}]}
    files = {
        "a-1.0.dist-info/licenses/LICENSE": declared,
        "a-1.0.dist-info/sboms/a.json": json.dumps({"components": [crate]}),
        "a.libs/libquad-1f.so.0.0": "",
        "a.libs/libother.so.1": "",
        "a/lib.cpython-311-x86_64-linux-gnu.so": "",
    }
    both = "manylinux_2_28_x86_64.manylinux_2_34_x86_64"
    write_wheel(tmp_path, "a", both, "License-Expression: MIT", files)
    write_wheel(tmp_path, "b", "manylinux_2_5_x86_64", "Classifier: License :: OSI :: GPL", {})
    write_wheel(tmp_path, "c", "linux_x86_64", "", {})
    subprocess.run([sys.executable, DEPLOY / "wheel_notice.py", tmp_path], check=True)
    needs, copyleft, packages, bundled, text = (
        (tmp_path / "NOTICE.txt").read_text().split("\n\n", 4)
    )
    assert "glibc 2.28 or later, for a 1.0\n" in needs
    assert "(linux_x86_64), for c 1.0" in needs
    assert copyleft.split("\n  ")[1:] == [
        "b 1.0: GPL",
        "a 1.0, crate 2: MPL-2.0",
        "a 1.0, libquad-1f.so.0.0: LGPL-2.1",
    ]
    assert "a 1.0: MIT" in packages
    assert "c 1.0: not stated" in packages
    assert "libother.so.1: not stated" in bundled
    assert "cpython" not in bundled
    assert declared in text


def test_the_documented_check_runs_with_the_units_user_and_secrets():
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (DEPLOY / "oxyplan.service").read_text()))
    (command,) = re.findall(
        r"systemd-run (?s:.*?)oxyplan check", (ROOT / "docs/operations.md").read_text()
    )
    assert f"--uid={unit['User']}" in command
    assert f"EnvironmentFile={unit['EnvironmentFile']}" in command


def test_each_dashboard_list_states_its_time_span_since_influxdb_3_assumes_one_day():
    lists = [each for board in dashboards() for each in board["templating"]["list"]]
    assert lists
    assert all("$timeFilter" in each["query"] for each in lists if each["type"] == "query")
