"""Reading a rendered page without a browser."""

import datetime as dt
import html
import json
import re

from hfvol_dagster.report.index import Entry
from hfvol_dagster.store.tables.reports import REPORTS

HOSTILE = "</script><img src=x onerror=alert(1)>#%41"
HOSTILE_MODEL = "<a href='x'>m</a></script>%{x}&lt;"


def source(study, name, kind="symbol"):
    return study.home.report(name, kind).read_text(encoding="utf-8")


def text(study, name, anchor, kind="symbol"):
    section = re.search(rf'<section[^>]* id="{anchor}">(.*?)</section>', source(study, name, kind), re.S)[1]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", section)).replace("\N{MINUS SIGN}", "-").split())


def data(study, name, kind="symbol"):
    return json.loads(re.search(r'id="figures">(.*?)</script>', source(study, name, kind), re.S)[1])


def index_source(study):
    return (study.home.reports / "index.html").read_text(encoding="utf-8")


def index_rows(study):
    """The HTML of each row of the index, by name."""
    page = index_source(study)
    return {re.search("<b>(.*?)</b>", row)[1]: row for row in re.findall("<tr data-kind.*?</tr>", page, re.S)}


def entry(name, kind="symbol", late_from=None, **changes):
    """A made-up row of the index that needs no attention, but for the changes."""
    day = dt.date(2024, 3, 1)
    row = dict.fromkeys(column.name for column in REPORTS.columns)
    row |= {"path": f"reports/{name}.html", "last_date": day, "last_return_date": day, "target": dt.date(2024, 3, 4)}
    row |= {"level": 0.01, "value_at_risk": -0.02, "previous_value_at_risk": -0.02, "verdict": "passes"}
    return Entry(name, kind, row | changes, late_from=late_from)
