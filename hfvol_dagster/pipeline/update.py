"""Brings a home up to date: what `hfvol run`, the sensor and the schedule all do."""

from collections.abc import Callable, Sequence

from hfvol_dagster.errors import SettingsError, may_pass
from hfvol_dagster.pipeline.driver import WHOLE_RUN, Driver
from hfvol_dagster.pipeline.runner import describe
from hfvol_dagster.pipeline.stage import Stage

Launch = Callable[[Sequence[Stage], Sequence[str]], None]
# Damage may show first in a stage and then in publishing.
MOST_ROUNDS = 3


def update(driver: Driver, chosen: Sequence[str], stages: Sequence[Stage], launch: Launch) -> None:
    """`launch` runs stages that share their partitions, for some symbols, as Dagster assets."""
    for _ in range(MOST_ROUNDS):
        driver.errors.clear()
        driver.failed_steps.clear()
        driver.met_damage = False
        try:
            _round(driver, driver.usable(chosen), stages, launch)
        except SettingsError:
            raise
        except Exception as error:
            driver.fail(WHOLE_RUN, [describe(error, driver.home, "recording the run")])
            driver.may_pass |= may_pass(error)
        finally:
            driver.publish()
        if not driver.met_damage:
            return


def _round(driver: Driver, symbols: Sequence[str], stages: Sequence[Stage], launch: Launch) -> None:
    driver.plan(stages, symbols)
    waves = []
    for by_date in (True, False):
        wave = [stage for stage in stages if stage.by_date == by_date]
        if stale := [name for name, found in driver.stale.items() if wave and found.needs(wave[0])]:
            waves.append((wave, stale))
    driver.to_run = {(symbol, stage.name) for wave, stale in waves for symbol in stale for stage in wave}
    for wave, stale in waves:
        launch(wave, stale)
