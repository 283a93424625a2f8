"""A server on loopback with the vendors' layouts, simulated prices and faults to order."""

import datetime as dt
import hashlib
import io
import lzma
import threading
import zipfile
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from hfvol_dagster.calendars import dates_between

PAGE = b"<!DOCTYPE html><html><body>Please sign in to this network</body></html>"
TICK = np.dtype([("ms", ">u4"), ("ask", ">u4"), ("bid", ">u4"), ("ask_size", ">f4"), ("bid_size", ">f4")])


def dates(first, last):
    return list(dates_between(dt.date.fromisoformat(first), dt.date.fromisoformat(last)))


def closes(day, minutes=1):
    steps = np.random.default_rng(day.toordinal()).standard_normal(1440 // minutes)
    return (40_000 * np.exp(np.cumsum(steps) * 5e-4 * minutes**0.5)).round(2)


def _rows(day, data, segment):
    # Spot files count microseconds from 2025 on.
    unit = 10**6 if segment == "spot" and day.year >= 2025 else 1000
    minutes = {"1m": 1, "1h": 60}.get(data, 5)
    midnight, flags = (day - dt.date(1970, 1, 1)).days * 86_400, "True,True" if segment == "spot" else "true"
    prices = closes(day, minutes)
    for n, (before, price) in enumerate(zip([40_000.0, *prices], prices, strict=False)):
        at = (midnight + 60 * minutes * n) * unit
        if data == "trades":
            yield f"{n},{price},0.5,{price / 2},{at + 7},{flags}\n"
        elif data == "aggTrades":
            yield f"{n},{price},0.5,{n},{n},{at + 7},{flags}\n"
        else:
            ohlc = f"{before},{max(before, price)},{min(before, price)},{price}"
            yield f"{at},{ohlc},2.5,{at + 60 * minutes * unit - 1},100000.0,13,1.5,60000.0,0\n"


def bi5(hour):
    rng, ticks = np.random.default_rng(int(hour.timestamp())), np.ones(60, TICK)
    ticks["ms"] = np.arange(60) * 60_000 + 500
    ticks["bid"] = 110_000 + np.cumsum(rng.integers(-5, 6, 60))
    ticks["ask"] = ticks["bid"] + 2
    return lzma.compress(ticks.tobytes(), lzma.FORMAT_ALONE, preset=0)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        mirror = self.server
        mirror.requests.append((self.path, dict(self.headers)))
        queue = mirror.faults[self.path]
        fault = queue.pop(0) if queue else mirror.always.get(self.path, mirror.always.get("*"))
        body = fault if isinstance(fault, bytes) else mirror.files.get(self.path)
        if fault == "hang up":
            self.close_connection = True
        elif fault == "silence":
            mirror.closing.wait(5)
        elif isinstance(fault, int | tuple):
            status, headers = fault if isinstance(fault, tuple) else (fault, {})
            self.reply(status, PAGE, headers)
        elif body is None:
            self.reply(404, b"<Error><Code>NoSuchKey</Code></Error>")
        elif mirror.ranges and "Range" in self.headers:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            span = {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"}
            self.reply(206 if start < len(body) else 416, body[start:], span, fault == "cut")
        else:
            self.reply(200, body, cut=fault == "cut")

    def reply(self, status, body, headers=None, cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)
        self.close_connection = cut

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *arguments):
        pass


class Mirror(ThreadingHTTPServer):
    """A fault is a status, a status with headers, another body, "cut", "hang up" or "silence"."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.requests, self.ranges = {}, [], True
        self.faults, self.always, self.closing = defaultdict(list), {}, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def asked(self):
        """The paths since the last call."""
        paths, self.requests = [path for path, _ in self.requests], []
        return paths

    def binance(self, first, last, monthly=False, data="1h", segment="spot", name="BTCUSDT"):
        """Publish daily files, or monthly ones. Returns their paths."""
        periods, paths = defaultdict(list), []
        for day in dates(first, last):
            periods[str(day)[: 7 if monthly else 10]] += _rows(day, data, segment)
        market = {"spot": "spot", "um": "futures/um", "cm": "futures/cm"}[segment]
        folder = f"{data}/{name}" if data.lower().endswith("trades") else f"klines/{name}/{data}"
        for period, rows in periods.items():
            stem, packed = f"{name}-{data}-{period}", io.BytesIO()
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(zipfile.ZipInfo(f"{stem}.csv"), "".join(rows), zipfile.ZIP_DEFLATED)
            paths.append(f"/data/{market}/{'monthly' if monthly else 'daily'}/{folder}/{stem}.zip")
            self.files[paths[-1]] = packed.getvalue()
            self.files[f"{paths[-1]}.CHECKSUM"] = (
                f"{hashlib.sha256(packed.getvalue()).hexdigest()}  {stem}.zip".encode()
            )
        return paths

    def dukascopy(self, first, last, name="EURUSD"):
        """Publish these UTC dates of a winter. The weekend's hours are empty."""
        for day in dates(first, last):
            for hour in range(24):
                start = dt.datetime.combine(day, dt.time(hour), dt.UTC)
                is_open = (start + dt.timedelta(hours=2)).weekday() < 5
                path = f"/datafeed/{name}/{day.year}/{day.month - 1:02}/{day.day:02}/{hour:02}h_ticks.bi5"
                self.files[path] = bi5(start) if is_open else b""
