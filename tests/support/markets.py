"""Invented prices in the layouts that markets publish. Each writer takes (start, end, per MWh)."""

from datetime import UTC, datetime
from itertools import groupby
from zoneinfo import ZoneInfo

from tests.support.exports import workbook

BERLIN, EASTERN, NEM = map(ZoneInfo, ("Europe/Berlin", "America/New_York", "Etc/GMT-10"))


def at(time, pattern, zone=BERLIN):
    return datetime.fromtimestamp(time, zone).strftime(pattern)


def same_clock_end(start, end, pattern):
    """Older files write the end by the start's clock, so that autumn has 02:00 - 03:00 twice."""
    return at(end + datetime.fromtimestamp(start, BERLIN).utcoffset().total_seconds(), pattern, UTC)


def csv(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\r\n" for row in rows).encode("utf-8-sig")


def german(price):
    return f"{price:,.2f}".translate(str.maketrans(".,", ",."))


def entsoe_old(prices):
    form = "%d.%m.%Y %H:%M"
    titles = ['"MTU (CET/CEST)"', '"Day-ahead Price [EUR/MWh]"', '"Currency"', '"BZN|DE-LU"']
    rows = [
        [f'"{at(s, form)} - {same_clock_end(s, e, form)}"', f'"{p}"', "EUR"] for s, e, p in prices
    ]
    return csv([titles, *rows])


def entsoe_old_workbook(prices):
    rows = [["Day-ahead Prices"], ["Day-ahead Prices [12.1.D]"]]
    rows += [
        [f"{at(prices[0][0], '%d.%m.%Y %H:%M')} - {at(prices[-1][1], '%d.%m.%Y %H:%M')} - CET/CEST"]
    ]
    for day, own in groupby(prices, lambda price: at(price[0], "%d.%m.%Y")):
        rows += [[], [day], ["MTU", "BZN|DE-LU"], [None, "Day-ahead Price"], [None, "[EUR/MWh]"]]
        rows += [[f"{at(s, '%H:%M')} - {same_clock_end(s, e, '%H:%M')}", str(p)] for s, e, p in own]
    return workbook(Prices=rows)


def _entsoe_time(time):
    near_change = at(time - 3601, "%Z") != at(time + 3600, "%Z")
    return at(time, "%d/%m/%Y %H:%M:%S" + " (%Z)" * near_change)


def entsoe(prices):
    titles = ["MTU (CET/CEST)", "Area", "Sequence", "Day-ahead Price (EUR/MWh)"]
    rows = [
        [
            f"{_entsoe_time(s)} - {_entsoe_time(e)}",
            "BZN|DE-LU",
            f"Sequence Sequence {n}",
            p + n - 1,
            "",
            "",
        ]
        for s, e, p in prices
        for n in (1, 2)
    ]
    return csv([[*titles, "Intraday Period (CET/CEST)", "Intraday Price (EUR/MWh)"], *rows])


def entsoe_workbook(prices):
    form, price = "%d/%m/%Y %H:%M:%S", "Day-ahead Price (EUR/MWh)"
    rows = [
        ["Energy Prices"],
        [f"{at(prices[0][0], form, UTC)} - {at(prices[-1][1], form, UTC)} (UTC)"],
    ]
    rows += [[], ["MTU", "BZN|DE-LU"], ["MTU", "Sequence 1", "Sequence 2"], ["MTU", price, price]]
    return workbook(
        Prices=rows + [[f"{at(s, form, UTC)} - {at(e, form, UTC)}", p, 1] for s, e, p in prices]
    )


def smard(prices):
    form = "%d.%m.%Y %H:%M"
    zones = ["∅ Anrainer DE/LU", "Deutschland/Luxemburg", "DE/AT/LU"]
    titles = ["Datum von", "Datum bis", *(f"{zone} [€/MWh] Originalauflösungen" for zone in zones)]
    return csv(
        [titles, *([at(s, form), at(e, form), "1,00", german(p), "-"] for s, e, p in prices)], ";"
    )


def smard_english(prices):
    form = "%b %-d, %Y %-I:%M %p"
    titles = ["Start date", "End date", "Germany/Luxembourg [€/MWh] Calculated resolutions"]
    return csv([titles, *([at(s, form), at(e, form), f"{p:,.2f}"] for s, e, p in prices)], ";")


def smard_old(prices):
    rows = [[at(s, "%d.%m.%Y"), at(s, "%H:%M"), german(p)] for s, _, p in prices]
    return csv([["Datum", "Uhrzeit", "Deutschland/Luxemburg[Euro/MWh]"], *rows], ";")


def smard_workbook(prices):
    rows = [
        ["Datenkategorie: Großhandelspreise"],
        ["Stand: 01.11.2026, 10:00"],
        ["(c) SMARD.de"],
        [],
    ]
    rows += [["Datum", "Anfang", "Ende", "Deutschland/Luxemburg [€/MWh]"]]
    rows += [[at(s, "%d.%m.%Y"), at(s, "%H:%M"), at(e, "%H:%M"), german(p)] for s, e, p in prices]
    return workbook(Preise=rows)


def nord_pool(prices):
    form = "%d.%m.%Y %H:%M:%S"
    titles = ["Delivery Start (CET)", "Delivery End (CET)", "SE3 Price (EUR)", "FI Price (EUR)"]
    return csv([titles, *([at(s, form), at(e, form), 1, p] for s, e, p in prices)], ";")


def nord_pool_workbook(prices):
    form = "%d.%m.%Y %H:%M:%S"
    rows = [
        ["Delivery Start (CET)", "Delivery End (CET)", "Price (EUR)"],
        [None, None, "SE3", "FI"],
    ]
    rows += [[at(s, form), at(e, form), 1, p] for s, e, p in prices]
    return workbook(Prices=[*rows, ["Min:", None, 1, 2], ["Average:", None, 1, 3]])


def _elspot_rows(prices):
    rows = [["Elspot Prices in EUR/MWh"], ["Data was last updated 31-12-2026"]]
    rows += [["", "Hours", "SYS", "Tromsø", "Kr.sand", "FI"]]
    for start, end, price in prices:
        day, hours = (
            at(start, "%d-%m-%Y"),
            f"{at(start, '%H')}\xa0-\xa0{same_clock_end(start, end, '%H')}",
        )
        rows.append([day, hours, "1,5", "2,5", "3,5", str(price).replace(".", ",")])
        if at(end, "%H") == "03" and at(start, "%H") == "01":
            rows.append([day, "02 - 03", "", "", "", ""])
    return rows


def elspot(prices):
    return csv(_elspot_rows(prices), ";").decode("utf-8-sig").encode("cp1252")


def elspot_html(prices):
    rows = ("".join(f"<td>{cell}</td>" for cell in row) for row in _elspot_rows(prices))
    return f"<html><table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table></html>".encode()


def pjm(prices):
    form = "%-m/%-d/%Y %-I:%M:%S %p"
    titles = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,type,zone,"
    titles += "system_energy_price_da,total_lmp_da,congestion_price_da,row_is_current,version_nbr"
    rows = [
        [
            at(s, form, UTC),
            at(s, form, EASTERN),
            node,
            name,
            "",
            "ZONE",
            "",
            1,
            p + more,
            2,
            current,
            1,
        ]
        for s, _, p in prices
        for node, name, more, current in (
            (1, "RTO", 1, True),
            (2, "AEP", 0, True),
            (2, "AEP", 1, False),
        )
    ]
    return csv([[titles], *rows])


def aemo(prices):
    rows = [["NSW1", at(e, "%Y/%m/%d %H:%M:%S", NEM), 7000.5, p, "TRADE"] for _, e, p in prices]
    return csv([["REGION", "SETTLEMENTDATE", "TOTALDEMAND", "RRP", "PERIODTYPE"], *rows])


def aemo_report(prices):
    times = [(at(end, '"%Y/%m/%d %H:%M:%S"', NEM), price) for _, end, price in prices]
    lines = ["C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2026/11/01,00:00:00"]
    lines += [
        "I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,RUNNO",
        f"D,DISPATCH,CASE_SOLUTION,2,{times[0][0]},1",
    ]
    lines += [
        "I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,INTERVENTION,RRP,RAISE6SECRRP,LASTCHANGED"
    ]
    lines += [
        f"D,DISPATCH,PRICE,5,{time},{region},{run},{price + more},1,{times[0][0]}"
        for time, price in times
        for region, run, more in (("NSW1", 0, 0), ("NSW1", 1, 1), ("SA1", 0, 1))
    ]
    return csv([[line] for line in (*lines, 'C,"END OF REPORT",9')])
