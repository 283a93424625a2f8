import datetime as dt

import pytest

from hfvol_dagster.calendars import get_calendar
from hfvol_dagster.pipeline import index
from hfvol_dagster.report.index import Entry, Reason, Urgency, in_order
from tests.report.pages import entry, index_rows
from tests.studies import ticks, trading_days


def test_what_needs_attention_comes_first_with_the_reason():
    entries = [
        entry("calm"),
        entry("zbook", "portfolio"),
        entry("rise", value_at_risk=-0.03),
        entry("fails", verdict="fails"),
        entry("breach", breached=True, last_return=-0.05),
        entry("breach too", breached=True, last_return=-0.05, serious_notices=2),
        entry("behind", target=dt.date(2024, 3, 1)),
        Entry("new", "symbol", None),
        Entry("broken", "symbol", None, Reason(Urgency.FAILED, "Its settings are broken.")),
    ]
    rows = {own.name: " ".join(reason.text for reason in reasons) for own, reasons in in_order(entries)}
    assert list(rows) == ["broken", "behind", "new", "breach too", "breach", "fails", "rise", "zbook", "calm"]
    assert rows["rise"] == "The VaR grew by 50% in a day."
    assert rows["breach too"].endswith("5.00%, broke its VaR. The data has 2 serious notices.")
    assert (rows["new"], rows["calm"]) == ("It has no report yet.", "")


@pytest.mark.parametrize(("now", "before"), [(0.0, -0.02), (-0.02, 0.0), (-0.02, None), (0.01, -0.02)])
def test_a_change_needs_two_losses(now, before):
    assert entry("A", value_at_risk=now, previous_value_at_risk=before).change is None


def test_the_sparkline_ends_at_the_right_and_starts_from_zero():
    assert entry("A", recent_value_at_risk="-0.01 -0.04 0.01 -0.02").sparkline == "112,21 114,0 116,28 118,14"
    assert entry("A", recent_value_at_risk="0 0").sparkline == ""


def test_every_symbol_is_listed_with_its_state_and_an_idle_run_leaves_the_index_alone(study, monkeypatch):
    days, file = trading_days(3, "2024-01-10"), study.home.reports / "index.html"
    study.add("A", ticks(days)).add("BAD", "\0\1").add("TYPO", calendar="nowhere").build(errors=True)
    rows = index_rows(study)
    assert "Its last run failed" in rows["BAD"] and "ticks.csv" in rows["BAD"]
    assert "Its settings are broken" in rows["TYPO"]
    # The data ends on a Friday, and the Monday is a holiday.
    due = get_calendar("XNYS").session(dt.date(2024, 1, 17)).close
    assert f'data-late-from="{due // 1000}"' in rows["A"]

    with monkeypatch.context() as patch:
        asked, read_state = [], index.read_state
        patch.setattr(index, "read_state", lambda store: asked.append(store.symbol) or read_state(store))
        patch.delattr(index, "render_index")
        assert study.build(errors=True).errors.keys() == {"BAD", "TYPO"}
        assert asked == ["BAD"]

    page = file.read_text(encoding="utf-8")
    file.write_text(page.replace("VaR", "damaged"), encoding="utf-8")
    study.build("raw_ticks", errors=True)
    assert file.read_text(encoding="utf-8") == page

    study.settings["automation"] = {"live_feeds": False}
    study.add("A", ticks(days[:2])).add("NEW", ticks(days)).build("raw_ticks", errors=True)
    rows = index_rows(study)
    assert ("out of date" in rows["A"], "data-late-from" in rows["A"]) == (True, False)
    assert "no report yet" in rows["NEW"]
