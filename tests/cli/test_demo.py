from tests.studies import ticks, trading_days


def test_the_demo_leaves_another_study_alone(study):
    study.add("MINE", ticks(trading_days(1)))
    before = {path: path.stat().st_mtime_ns for path in study.path.rglob("*")}
    result = study.hfvol("demo")
    assert (result.exit_code, "MINE" in result.stderr) == (2, True)
    assert {path: path.stat().st_mtime_ns for path in study.path.rglob("*")} == before
