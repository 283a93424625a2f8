import tomllib

import polars as pl
import pytest

from tests.studies import labelled_ticks, ticks, trading_days

DAYS = trading_days(4)
UNTIL = "realized_measures"


def prices(study, symbol):
    return study.sql(f"select ts, price from raw_ticks where symbol = '{symbol}' order by ts").rows()


def rename(study, old, new):
    result = study.hfvol("rename", old, new)
    assert result.exit_code == 0, result.output
    assert "no longer in hfvol.toml" not in result.output


@pytest.fixture
def archived(study):
    """FB has two days from a file that is gone, and the next two wait under its new ticker."""
    study.add("FB", labelled_ticks(DAYS[:2], "FB"), "inbox/old.csv").build(UNTIL)
    (study.path / "inbox/old.csv").unlink()
    study.write("inbox/new.csv", labelled_ticks(DAYS[2:], "META"))
    return study


def test_a_renamed_symbol_keeps_its_days_its_comments_and_its_followers(archived):
    archived.add("B", ticks(DAYS), "other/b.csv", market="FB").build()
    file = archived.home.settings_file
    file.write_text(file.read_text().replace("[symbols.FB]", "# FB.\n[symbols.FB]  # social"))
    expected = file.read_text().replace("symbols.FB", "symbols.META").replace('"FB"', '"META"')
    rename(archived, "FB", "META")
    assert file.read_text() == expected
    assert prices(archived, "META") == ticks(DAYS).rows()
    betas = archived.sql("select market, round(beta, 9) from realized_betas where period = 'day'")
    assert betas.rows() == [("META", 1)] * 4
    assert sorted(page.name for page in archived.home.reports.iterdir()) == ["B.html", "META.html", "index.html"]
    assert archived.hfvol("verify").exit_code == 0


def test_a_symbol_that_left_the_settings_is_named_and_joins_its_successor(archived):
    archived.settings["symbols"]["META"] = archived.settings["symbols"].pop("FB")
    assert "`hfvol rename FB NEW`" in archived.save().run("--until", UNTIL)["notices"]["FB"][0]
    assert "`hfvol rename FB NEW`" in archived.hfvol("status").stderr
    rename(archived, "FB", "META")
    assert prices(archived, "META") == ticks(DAYS).rows()


@pytest.mark.parametrize("step", ["write_text", "delete_stored"])
def test_an_interrupted_renaming_is_finished_by_the_same_command(archived, monkeypatch, step):
    def killed(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(f"hfvol_dagster.cli.rename.{step}", killed)
        assert archived.hfvol("rename", "FB", "META").exit_code == 1
    rename(archived, "FB", "META")
    assert prices(archived, "META") == ticks(DAYS).rows()
    assert archived.sql("select count(*) from source_files").item() == 2


def test_the_instrument_that_the_old_name_chose_is_still_taken_and_fetched(study):
    feed = {"vendor": "binance", "start": DAYS[0]}
    rows, folder = pl.concat([labelled_ticks(DAYS, "FB"), labelled_ticks(DAYS, "META", seed=1)]), "binance-spot-FB-1m"
    rows.write_parquet(study.path / "both.parquet")
    study.add("FB", files=["both.parquet"], fetch=feed).build(UNTIL)
    (study.path / "inbox/FB" / folder).mkdir(parents=True)
    (study.path / "both.parquet").rename(study.path / "inbox/FB" / folder / "a.zip")
    study.add("FB", files=[f"inbox/FB/{folder}/*.zip"], fetch=feed)
    rename(study, "FB", "META")
    assert prices(study, "META") == ticks(DAYS).rows()
    settings = tomllib.loads(study.home.settings_file.read_text())["symbols"]["META"]
    assert (settings["label"], settings["fetch"]["instrument"]) == ("FB", "FB")
    assert settings["files"] == [f"inbox/*/{folder}/*.zip"]


def test_refusals_say_why_and_change_nothing(study):
    study.add("A", ticks(DAYS[:1])).add("B", ticks(DAYS[:1])).add("GONE", ticks(DAYS[:1])).build(UNTIL)
    del study.settings["symbols"]["GONE"]
    before = study.save().home.settings_file.read_text(), sorted(study.home.store.glob("symbols/*"))
    for old, new, reason in [
        ("X", "Y", "neither in hfvol.toml nor in the store"),
        ("A", "A", "that name already"),
        ("A", "B", "is a symbol already"),
        ("A", "b", "only in case"),
        ("A", " ", "the name is empty"),
        ("A", "GONE", "data of an earlier"),
        ("GONE", "Y", "Add Y first"),
    ]:
        result = study.hfvol("rename", old, new)
        assert (result.exit_code, reason in result.stderr) == (2, True), result.output
    assert (study.home.settings_file.read_text(), sorted(study.home.store.glob("symbols/*"))) == before
