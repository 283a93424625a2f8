import polars as pl

from tests.evaluation.daily_files import add, simulated_days
from tests.studies import ScratchStudy, assert_same_tables


def test_a_changed_column_or_setting_gives_what_a_fresh_build_gives(tmp_path):
    sections = {"forecast": {"models": ["har", "random_walk"], "min_history": 60, "horizons": 2}}
    days, study = simulated_days(130, 1), ScratchStudy(tmp_path / "home", **sections)
    add(study, "A", days).build("forecast_evaluation", publish=False)
    for step, column in enumerate(["rq5", "return_oc", None]):
        if column:
            days = days.with_columns(pl.col(column) * 0.9)
        else:
            study.settings["evaluation"] = sections["evaluation"] = {"mcs_horizons": [2]}
        fresh = ScratchStudy(tmp_path / str(step), **sections)
        for home in (study, fresh):
            add(home, "A", days).build("forecast_evaluation", publish=False)
        assert_same_tables(study, fresh)
