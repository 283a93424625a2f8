"""Carries out an order for one symbol, in whichever process, so that a failure is recorded and stops no other."""

import errno
import os
import tomllib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from hfvol_dagster.config.load import read_text
from hfvol_dagster.errors import DamageError, HfvolError, SettingsError, StoreError, may_pass
from hfvol_dagster.exchange_cache import keep_exchange_hours
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.intake import take_in
from hfvol_dagster.pipeline.integrity import SET_ASIDE, set_aside_damage, take_inventory
from hfvol_dagster.pipeline.notices import notices, some_of
from hfvol_dagster.pipeline.planning import Stale, find_stale
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.stages import STAGES
from hfvol_dagster.pipeline.work import Outcome, Span, Work
from hfvol_dagster.store.files import read_sealed, write_sealed
from hfvol_dagster.store.shards import SymbolStore
from hfvol_dagster.store.tables.measures import REALIZED_MEASURES

INTAKE = "source files"


@dataclass(frozen=True)
class Order:
    """What to do for each symbol, in this sequence. Stages and checks go by name."""

    read_sources: bool = False
    plan: tuple[str, ...] = ()
    stages: tuple[str, ...] = ()
    checks: frozenset[str] = frozenset()
    notices: bool = False
    failed: frozenset[tuple[str, str]] = frozenset()
    """The symbols and stages that have failed earlier in the run."""


@dataclass
class Account:
    """What came of an order."""

    outcomes: dict[str, Outcome] = field(default_factory=dict)
    errors: dict[str, list[str]] = field(default_factory=dict)
    """By step. A stage that was skipped after another's failure has an empty list."""
    faults: dict[str, list[str]] = field(default_factory=dict)
    """By check."""
    warnings: list[str] = field(default_factory=list)
    stale: Stale | None = None
    notices: list[str] | None = None
    met_damage: bool = False
    may_pass: bool = False


def failures(store: SymbolStore) -> dict[str, list[str]]:
    """The errors of each step's last run."""
    return read_sealed(store.folder / "failures.json") or {}


def carry_out(order: Order, work: Work) -> Account:
    account = Account()
    with work.store.lock():
        if _was_forgotten(work):
            return account
        account.warnings += map(str, set_aside_damage(work.store))
        earlier = failures(work.store)
        if order.read_sources:
            with _step(work, account, INTAKE):
                if errors := take_in(work):
                    account.errors[INTAKE] = [str(error) for error in errors]
        if order.plan:
            account.stale = find_stale(work, [STAGES[name] for name in order.plan], earlier)
        _run_stages(order, work, account)
        if order.notices and account.stale in (None, Stale()):
            # The driver meets the same fault when it asks again, and reports it.
            with suppress(Exception):
                account.notices = notices(work)
        tried = {*account.outcomes, *account.errors, *([INTAKE] if order.read_sources else [])}
        now = {step: errors for step, errors in earlier.items() if step not in tried}
        now |= {step: errors for step, errors in account.errors.items() if errors}
        # These only spare the next run some work, and a full disk has been reported by the step that it stopped.
        with suppress(OSError):
            if now != earlier:
                write_sealed(work.store.folder / "failures.json", now)
            take_inventory(work.store)
            keep_exchange_hours(work.home)
    # The driver holds every symbol's work until the last is done.
    work.forget_results(keep_measures=False)
    return account


def _was_forgotten(work: Work) -> bool:
    """Since the run began, which would then bring it back."""
    if work.store.folder.exists():
        return False
    with suppress(SettingsError, tomllib.TOMLDecodeError):
        text = read_text(work.home.settings_file)
        return text != work.study.text and work.symbol not in tomllib.loads(text).get("symbols", {})
    return False


def _run_stages(order: Order, work: Work, account: Account) -> None:
    failed = {step for symbol, step in order.failed if symbol == work.symbol}
    changed_by: Stage | None = None
    for stage in STAGES.values():
        checks = [check for check in stage.checks if check.name in order.checks]
        if stage.name not in order.stages and not checks:
            continue
        # A bad file blocks nothing: the good ones still count.
        if failed.union(account.errors).intersection([stage.name, *stage.upstream]):
            account.errors[stage.name] = []
            continue
        if changed_by:
            work.forget_results(keep_measures=not changed_by.by_date)
        with _step(work, account, stage.name):
            if stage.name in order.stages:
                if not stage.by_date and not account.outcomes:
                    _refuse_lost_months(work)
                account.outcomes[stage.name] = stage.run(work)
                changed_by = stage if account.outcomes[stage.name].touched else None
            for check in checks:
                account.faults[check.name] = check.faults(work)


def _refuse_lost_months(work: Work) -> None:
    """The models would close the gap up, and give forecasts that look right."""
    whole, lost = replace(work, span=Span()), []
    for aside in sorted((work.store.folder / REALIZED_MEASURES.name).glob(f"*{SET_ASIDE}")):
        wanted = (STAGES[name].wanted(whole).get(aside.stem, {}) for name in ("raw_ticks", "realized_measures"))
        days = {key for keys in wanted for key in keys if work.session(key)}
        if days.difference(work.store.ledger(REALIZED_MEASURES, aside.stem)):
            lost.append(aside.stem)
        else:
            aside.unlink()
    if lost:
        problem = f"the measures of {some_of(lost)} were damaged, and have not been computed again"
        raise StoreError(problem, "`hfvol run` without --from and --to does that.")


@contextmanager
def _step(work: Work, account: Account, name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        account.errors[name] = [describe(error, work.home, name)]
        account.may_pass |= may_pass(error)
        if isinstance(error, DamageError):
            account.met_damage = True
            account.warnings += map(str, set_aside_damage(work.store, thorough=True))


def describe(error: Exception, home: Home, doing: str) -> str:
    """One message for the user. The traceback of a fault in hfvol itself goes to a file."""
    if isinstance(error, HfvolError):
        return str(error)
    # DuckDB, polars and SQLite pass the system's words on in errors of their own.
    full = (os.strerror(errno.ENOSPC), os.strerror(errno.EFBIG), "disk is full", "disk I/O error")
    cause = next((words for words in full if words in str(error)), None)
    if cause or isinstance(error, OSError):
        place, cause = getattr(error, "filename", None) or home.path, cause or getattr(error, "strerror", None)
        remedy = "Nothing that was stored is lost. Check free space and permissions, then run again."
        return f"{place}: {cause or error} ({doing}). {remedy}"
    log = home.path / "errors.log"
    try:
        with log.open("a", encoding="utf-8") as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return f"{doing} failed: {error!r}."
    return f"{doing} failed: {error!r}. What was stored is whole. The details for a bug report are in {log}."
