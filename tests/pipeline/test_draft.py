"""The warehouse that is begun while a run goes on must be the one that publishing afterwards would give."""

import pytest

from hfvol_dagster.config import load_settings
from hfvol_dagster.store import catalog
from hfvol_dagster.store.draft import Draft
from hfvol_dagster.store.files import sweep
from hfvol_dagster.store.warehouse import publish
from tests.studies import assert_same_warehouse, ticks, trading_days

DECLARED = """
select table_name, column_name, data_type, comment from duckdb_columns() where not internal
union all select view_name, null, null, comment from duckdb_views() where not internal
union all select function_name, null, null, comment from duckdb_functions() where not internal order by all
"""


def begun(study, changing=()):
    draft = Draft(study.home, load_settings(study.home))
    draft.copy_all_but(changing)
    draft._steps[-1].exception()
    return draft


def assert_published_as_without(draft, study, tmp_path):
    assert publish(study.home, load_settings(study.home), draft) == []
    assert [path.name for path in study.path.glob(".*")] == []
    plain = study.copy(tmp_path / "plain", whole=True)
    plain.home.warehouse.unlink()
    publish(plain.home, load_settings(plain.home))
    assert_same_warehouse(study, plain)
    assert study.sql(DECLARED).equals(plain.sql(DECLARED))


def test_tables_and_views_that_were_empty_at_first_are_whole(study, tmp_path, monkeypatch):
    study.add("A", ticks(trading_days(50))).build("realized_measures", publish=False)
    draft = begun(study, changing={"risk_forecasts"})
    study.build("risk_forecasts", publish=False)
    with monkeypatch.context() as patched:
        patched.delattr(catalog.Catalog, "declare")
        publish(study.home, load_settings(study.home), draft)
    assert study.sql("select count(distinct origin) from forecasts").item() == 16
    assert_published_as_without(draft, study, tmp_path)


@pytest.mark.parametrize("mishap", ["a day is added", "a month is removed", "settings", "swept", "a step fails"])
def test_a_draft_that_cannot_be_trusted_is_not_used(study, tmp_path, monkeypatch, mishap):
    study.add("A", ticks(trading_days(25))).build("realized_measures", publish=False)
    with monkeypatch.context() as patched:
        if mishap == "a step fails":
            patched.setattr(catalog, "read_shards", None)
        draft = begun(study)
    days = {"a day is added": 26, "a month is removed": 21}.get(mishap, 25)
    study.add("A", ticks(trading_days(days))).build("realized_measures", publish=False)
    if mishap == "settings":
        study.add("B", ticks(trading_days(2)))
    if mishap == "swept":
        sweep(study.path, study.home.warehouse.name)
    assert_published_as_without(draft, study, tmp_path)
    assert study.sql("select count(*) from realized_measures").item() == days


def test_a_run_publishes_its_draft(study, monkeypatch):
    monkeypatch.setattr(catalog, "build_catalog", None)
    study.add("A", ticks(trading_days(3))).run()
    assert study.sql("select count(*) from reports").item() == 1
