"""Reading a rendered page without a browser."""

import html
import json
import re

HOSTILE = "</script><img src=x onerror=alert(1)>#%41"
HOSTILE_MODEL = "<a href='x'>m</a></script>%{x}&lt;"


def source(study, symbol):
    return study.home.report(symbol).read_text(encoding="utf-8")


def text(study, symbol, anchor):
    section = re.search(rf'<section[^>]* id="{anchor}">(.*?)</section>', source(study, symbol), re.S)[1]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", section)).replace("\N{MINUS SIGN}", "-").split())


def data(study, symbol):
    return json.loads(re.search(r'id="figures">(.*?)</script>', source(study, symbol), re.S)[1])
