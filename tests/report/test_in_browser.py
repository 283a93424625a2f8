import datetime as dt

import pytest

from hfvol_dagster.report import render_index
from hfvol_dagster.report.index import Entry, Reason, Urgency
from tests.report.pages import HOSTILE, HOSTILE_MODEL, data, entry

HAS_INK = (
    """plots => plots.map(plot => [...plot.querySelectorAll('.trace path')].some(path => path.getTotalLength()))"""
)
PHONE, LAPTOP, A4_PORTRAIT, LETTER_LANDSCAPE = 390, 1280, 703, 965


@pytest.fixture
def page(browser):
    """An offline page at a phone's width. It must log no fault, and ask for nothing but the pages that it opens."""
    page, faults = browser.new_page(offline=True, viewport={"width": PHONE, "height": 800}), []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
    yield page
    assert faults == []


def fits(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_report_is_drawn_offline_on_a_phone_a_laptop_and_paper(page, full):
    page.goto((full.home.reports / "index.html").as_uri())
    page.get_by_role("link", name=HOSTILE).click()
    page.locator("#betas .drawn").wait_for()

    assert len(data(full, HOSTILE)["figures"]) == 13
    assert page.locator(".plot").evaluate_all(HAS_INK) == [True] * 13
    assert fits(page, PHONE)
    assert page.locator("h1").inner_text().startswith(HOSTILE)
    assert HOSTILE_MODEL in page.locator("#risk .ytick").all_text_contents()
    assert page.locator("img, .plot .cartesianlayer a, main a[href=x]").count() == 0

    chart = page.locator("#forecasts figure").first
    chart.locator("details").evaluate_all("all => all.forEach(details => details.open = true)")
    before = chart.locator(".trace").count()
    chart.get_by_role("button", name=HOSTILE_MODEL).click()
    assert abs(chart.locator(".trace").count() - before) == 1

    fits(page, 1)
    assert fits(page, LAPTOP)
    assert chart.locator(".main-svg").first.bounding_box()["width"] == chart.bounding_box()["width"] > 1000

    buttons, plot = page.locator("#returns .ranges button"), page.locator("#returns .plot")
    assert buttons.all_text_contents() == ["1m", "3m", "All"]
    buttons.first.click()
    (first, last), (low, high) = plot.evaluate("plot => [plot.layout.xaxis.range, plot.layout.yaxis2.range]")
    closes = full.sql(f"select close from realized_measures where symbol <> 'M' and date >= '{first}'")["close"]
    assert 28 <= (dt.date.fromisoformat(last) - dt.date.fromisoformat(first)).days <= 31
    assert 0 < closes.min() - low < 0.1 * (high - low) and 0 < high - closes.max() < 0.1 * (high - low)
    assert page.locator("#returns .ranges [aria-pressed=true]").all_text_contents() == ["1m"]

    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert fits(page, A4_PORTRAIT)
    assert (buttons.first.is_visible(), plot.is_visible()) == (False, True)


def test_the_index_tells_late_data_by_the_clock_and_sorts_and_filters(page, tmp_path):
    money = {"value": 1e9, "currency": "USD", "value_at_risk_money": -3e7, "recent_value_at_risk": "-0.02 -0.03"}
    entries = [
        entry("S10", value_at_risk=-0.01, late_from=2**62),
        entry("S9", "portfolio", value_at_risk=-0.021, **money),
        entry("late", value_at_risk=-0.005, late_from=10**15),
        entry("hit", breached=True, last_return=-0.05),
        Entry("W" * 60, "symbol", None, Reason(Urgency.FAILED, f"{HOSTILE} `{'x' * 200}`")),
    ]
    (tmp_path / "index.html").write_text(render_index(entries), encoding="utf-8")
    page.goto((tmp_path / "index.html").as_uri())

    def names():
        return " ".join(name[:4] for name in page.locator("tbody tr:not([hidden]) .name b").all_text_contents())

    assert (names(), page.locator("#summary").inner_text()) == ("WWWW late hit S9 S10", "3 of 5 need attention.")
    assert page.locator("tbody .why").nth(1).text_content().strip() == "The data is late: it ends on 2024-03-01."
    assert page.locator("img").count() == 0
    for width, title, order in (
        (PHONE, "VaR", "S9 hit S10 late WWWW"),
        (LAPTOP, "VaR", "late S10 hit S9 WWWW"),
        (LAPTOP, "Name", "hit late S9 S10 WWWW"),
    ):
        assert fits(page, width)
        page.locator(f"th button:text-is('{title}')").click()
        assert names() == order
    for only, words, shown in (("portfolio", "", "S9"), ("attention", "", "hit late WWWW"), ("", "BROKE its", "hit")):
        page.locator("select").select_option(only)
        page.locator("input").fill(words)
        assert names() == shown

    page.locator("input").fill("")
    page.emulate_media(media="print")
    assert fits(page, LETTER_LANDSCAPE)
    assert not page.locator("input").is_visible()
