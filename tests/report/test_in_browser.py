import pytest

from tests.report.pages import HOSTILE, HOSTILE_MODEL, data

HAS_INK = (
    """plots => plots.map(plot => [...plot.querySelectorAll('.trace path')].some(path => path.getTotalLength()))"""
)


@pytest.fixture
def offline_page(browser):
    return browser.new_page(offline=True, viewport={"width": 390, "height": 800})


def test_every_chart_is_drawn_offline_and_names_stay_text(offline_page, full):
    page, faults, requests = offline_page, [], []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    pages = [(full.home.reports / "index.html").as_uri(), full.home.report(HOSTILE).as_uri()]

    page.goto(pages[0])
    page.get_by_role("link", name=HOSTILE).click()
    page.locator("#betas .drawn").wait_for()

    assert len(data(full, HOSTILE)["figures"]) == 13
    assert page.locator(".plot").evaluate_all(HAS_INK) == [True] * 13
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("h1").inner_text().startswith(HOSTILE)
    assert HOSTILE_MODEL in page.locator("#risk .ytick").all_text_contents()
    assert page.locator("img, .plot .cartesianlayer a, main a[href=x]").count() == 0

    chart = page.locator("#forecasts figure").first
    chart.locator("details").evaluate_all("all => all.forEach(details => details.open = true)")
    before = chart.locator(".trace").count()
    chart.get_by_role("button", name=HOSTILE_MODEL).click()
    assert abs(chart.locator(".trace").count() - before) == 1

    for width in (1, 1200):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("new Promise(requestAnimationFrame)")
    assert chart.locator(".main-svg").first.bounding_box()["width"] == chart.bounding_box()["width"] > 1000
    assert faults == []
    assert len(requests) == len(pages)
