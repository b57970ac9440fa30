"""The queries in deploy/grafana, as Grafana would send them."""

import json
import re

import yaml

from tests.support.needs import ROOT

GRAFANA = ROOT / "deploy" / "grafana"


def dashboards(folder="dashboards"):
    paths = sorted((GRAFANA / folder).glob("*.json"))
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths]


def provisioned(kind):
    path = GRAFANA / "provisioning" / kind / "oxyplan.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def alert_rules():
    return [rule for group in provisioned("alerting")["groups"] for rule in group["rules"]]


def filled_in(query, start, end):
    """Every variable is set to all its values."""
    span = f"time >= {round(start * 1000)}ms and time <= {round(end * 1000)}ms"
    query = query.replace("$timeFilter", span).replace("$__interval", "1m")
    return re.sub(r"\$\{\w+:regex\}", ".*", query)


def grafana_queries(start, end, folder="dashboards"):
    """The title and InfluxQL of each panel, variable, annotation and alert, over one time span."""
    found = []
    for board in dashboards(folder):
        name = board["title"]
        found += [(f"{name}: ${v['name']}", v["query"]) for v in board["templating"]["list"]]
        for annotation in board["annotations"]["list"]:
            found.append((f"{name}: marks for {annotation['name']}", annotation["target"]["query"]))
        for panel in board["panels"]:
            for target in panel["targets"]:
                found.append((f"{name}: {panel['title']} ({target['refId']})", target["query"]))
    for rule in alert_rules():
        found.append((f"Alert: {rule['title']}", rule["data"][0]["model"]["query"]))
    return [(title, filled_in(query, start, end)) for title, query in found]


def empty_columns(rows):
    """The columns that no row has a value for. A misspelt field gives no error, only nulls."""
    if not rows:
        return ["every column"]
    return [column for column in rows[0] if all(row[column] is None for row in rows)]
