import polars as pl

from tests.studies import ticks, trading_days

DAYS = trading_days(8)


def test_notices_are_those_of_a_fresh_build_also_without_reports(study, tmp_path, monkeypatch):
    """The series has the symbol's name, and changes alone, so that replacing its rows might take the symbol's."""
    monkeypatch.setattr("hfvol_dagster.store.refresh.MOST_REPLACED", 1)
    study.settings["series"] = {"A": {"files": ["inbox/a.csv"], "kind": "level", "known_at": "16:15 America/New_York"}}
    study.write("inbox/a.csv", f"date,value\n{DAYS[0]},1\n{DAYS[1]},none\n")
    study.add("A", ticks([*DAYS[:2], DAYS[3], *DAYS[5:]])).build("forecasts")

    def notices(own):
        return own.sql("select * from notices order by all")

    missing = notices(study).filter(kind="days_not_ok").drop("text")
    assert missing.rows() == [("A", "days_not_ok", True, DAYS[2], DAYS[4], "symbol")]
    assert set(notices(study).filter(about="series")["kind"]) == {"input_not_used", "rows_left_out"}

    study.write("inbox/a.csv", pl.DataFrame({"date": DAYS, "value": range(8)}))
    study.build("forecasts")
    assert notices(study).filter(kind="days_not_ok").drop("text").equals(missing)
    assert notices(study).filter(about="series")["kind"].to_list() == ["input_not_used"]

    study.settings["forecast"] |= {"models": ["blend"], "series": ["A"]}
    study.add("A", ticks(DAYS)).build("forecasts")
    fresh = study.copy(tmp_path / "fresh")
    fresh.build("forecasts")
    assert notices(study).equals(notices(fresh))
    assert not {"days_not_ok", "input_not_used"} & set(notices(study)["kind"])
