"""Small plants and files for the tests of readers and of `oxyplan import`."""

import io
from datetime import UTC, datetime

import openpyxl

HEAT_HEADER = "heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3"
HEATS = f"""{HEAT_HEADER}
H1,C1,DC,DC1,0,30,10,13500
H1,C1,LF,LF1,40,35,5,0
H1,C1,CC,CC1,80,40,0,0
H2,C1,DC,DC1,40,30,10,12600.5
H2,C1,LF,LF1,80,35,5,0
H2,C1,CC,CC1,120,40,0,0
"""

CASE = """{
 "asus": [{"name": "ASU1", "min": 15000, "max": 20000, "ramp": 300}],
 "gasholder": {"min": 6000, "max": 54000, "target": 30000, "level": 18000},
 "furnaces": [{"name": "BF1", "min_rate": 0.8, "max_rate": 1.2, "demand": [5600, 5700]}],
 "other": [1600, 1600],
 "scenarios": [{"name": "cap5", "demand": [10000, 12000]}]
}"""
ACTUAL = "period,BF1,other,cap5\n1,5500.5,1610,9000\n2,5800,1590,13000\n"

BARE_CONFIG = """
[plant]
time_zone = "Europe/Berlin"
[opcua]
endpoint = "opc.tcp://127.0.0.1:4840"
security = "none"
[holder]
min_nm3 = 6000
target_nm3 = 30000
max_nm3 = 54000
level = { node = "ns=2;s=Holder", unit = "Nm3" }
[[asus]]
name = "ASU1"
min_nm3_h = 60000
max_nm3_h = 80000
ramp_nm3_h_per_min = 80
flow = { node = "ns=2;s=ASU1", unit = "Nm3/h" }
"""
CONFIG = f"""{BARE_CONFIG}
[[furnaces]]
name = "BF1"
nominal_nm3_h = 20000
flow = {{ node = "ns=2;s=FI-101.PV", unit = "Nm3/h" }}
setpoint = {{ node = "ns=2;s=FY-101.SP", unit = "%" }}
remote = "ns=2;s=FY-101.Remote"
[[users]]
name = "cutting"
nominal_nm3_h = 6000
flow = {{ node = "ns=2;s=FI-300.PV", unit = "Nm3/min" }}
[[converters]]
name = "DC1"
flow = {{ node = "ns=2;s=FI-201.PV", unit = "Nm3/h" }}
[[converters]]
name = "DC2"
flow = {{ node = "ns=2;s=FI-202.PV", unit = "Nm3/h" }}
[steel_shop]
nominal_nm3_h = 25000
"""


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def saved(folder, content, name="export.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
