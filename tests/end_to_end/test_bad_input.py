import polars as pl
import pytest

from hfvol_dagster import readers
from tests.studies import ticks, trading_days

DAYS = trading_days(45)


def stored_days(study):
    return dict(study.sql("select symbol, count(*) from realized_measures group by all").rows())


def test_an_unreadable_file_stops_nothing_else_and_keeps_what_it_gave(study):
    study.add("A", ticks(DAYS[:3])).add("B", ticks(DAYS[:3])).build()
    (study.path / "inbox/A/ticks.csv").write_bytes(bytes(range(256)) * 20)
    study.write("inbox/A/more.csv", ticks(DAYS[3:4]))
    study.write("inbox/B/more.csv", ticks(DAYS[3:5]))
    result = study.hfvol("run")
    assert result.exit_code == 1
    assert "ticks.csv" in result.stderr
    assert "Traceback" not in result.output
    assert stored_days(study) == {"A": 4, "B": 5}
    assert "failed" in study.hfvol("status", "--symbol", "A").stdout
    study.write("inbox/A/ticks.csv", ticks(DAYS[:3]))
    assert not study.run()["errors"]
    assert "failed" not in study.hfvol("status").stdout


def test_an_empty_glob_is_named_and_loses_nothing(study):
    study.add("A", ticks(DAYS[:3])).build()
    study.settings["symbols"]["A"]["files"] = ["inbx/*.csv"]
    (error,) = study.save().run(status=1)["errors"]["A"]
    assert all(words in error for words in ("hfvol.toml", "symbols.A.files", "inbx/*.csv", "Fix the pattern"))
    assert stored_days(study) == {"A": 3}


def test_an_unknown_setting_of_one_symbol_lets_the_others_finish(study):
    study.add("A", ticks(DAYS[:3]), calender="fx").add("B", ticks(DAYS[:2]))
    assert 'Did you mean "calendar"' in study.run(status=2)["errors"]["A"][0]
    assert stored_days(study) == {"B": 2}


def test_a_fault_in_one_symbols_asset_skips_only_its_later_assets(study, monkeypatch):
    from hfvol_dagster.pipeline.assets.clean_prices import CleanPrices

    compute = CleanPrices.compute
    study.add("A", ticks(DAYS[:3])).add("B", ticks(DAYS[:2]))
    with monkeypatch.context() as patch:
        patch.setattr(
            CleanPrices,
            "compute",
            lambda self, context, *rest: compute(self, context, *rest) if context.name == "B" else 1 / 0,
        )
        assert "errors.log" in study.run(status=1)["errors"]["A"][0]
    assert stored_days(study) == {"B": 2}
    study.run()
    assert stored_days(study) == {"A": 3, "B": 2}


def test_a_short_or_constant_history_gets_a_notice_and_no_forecast(study):
    study.add("NORMAL", ticks(DAYS)).add("FLAT", ticks(DAYS).with_columns(price=pl.lit(100.0))).add(
        "SHORT", ticks(DAYS[:30])
    )
    notices = study.run()["notices"]
    assert study.sql("select distinct symbol from forecasts").rows() == [("NORMAL",)]
    assert "constant prices" in " ".join(notices["FLAT"])
    assert "30 usable days and min_history = 35" in notices["SHORT"][-1]


@pytest.mark.parametrize(
    "arguments", [("run", "--symbol", "X"), ("run", "--until", "forecast"), ("run", "--from", "soon")]
)
def test_bad_usage(study, arguments):
    result = study.add("A", ticks(DAYS[:1])).hfvol(*arguments)
    assert result.exit_code == 2
    assert arguments[-1] in result.stderr


def test_a_lost_parse_is_read_again_and_without_its_file_takes_no_results_with_it(study):
    study.add("A", ticks(DAYS[:3])).build()
    (manifest,) = study.home.store.glob("parsed/*/manifest.json")
    manifest.write_text("{")
    assert not any(study.build().recomputed.values())
    manifest.write_text("{")
    (study.path / "inbox/A/ticks.csv").unlink()
    assert "Put its source file back" in study.build(errors=True).errors["A"][0]
    assert stored_days(study) == {"A": 3}


@pytest.mark.parametrize("fails", [False, True])
def test_a_file_that_changes_while_it_is_read_is_named_however_the_reader_ends(study, monkeypatch, fails):
    study.add("A", ticks(trading_days(1)))
    read = readers.read

    def read_as_it_grows(path, source, calendar):
        yield from read(path, source)
        path.write_text(ticks(trading_days(2)).write_csv())
        if fails:
            raise ValueError("the two passes differ")

    monkeypatch.setattr(readers, "read", read_as_it_grows)
    (error,) = study.build("raw_ticks", publish=False, errors=True).errors["A"]
    assert "ticks.csv: it changed while it was being read" in error


def test_broken_settings_of_dagster_are_named(study):
    study.write("dagster/dagster.yaml", "telemetry: [")
    result = study.add("A", ticks(trading_days(2))).hfvol("run")
    assert result.exit_code == 2
    assert "dagster.yaml: Dagster cannot use it" in result.output
