"""One run's settings and its account of what was done. The assets act through it, however they were launched."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

from hfvol_dagster.config import Settings
from hfvol_dagster.errors import HfvolError, may_pass
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.intake import preview
from hfvol_dagster.pipeline.integrity import mend
from hfvol_dagster.pipeline.notices import notices, some_of
from hfvol_dagster.pipeline.planning import Stale
from hfvol_dagster.pipeline.process import WorkerProcess
from hfvol_dagster.pipeline.publishing import finish
from hfvol_dagster.pipeline.runner import INTAKE, Account, Order, carry_out, describe
from hfvol_dagster.pipeline.stage import Stage
from hfvol_dagster.pipeline.stages import CHECKS
from hfvol_dagster.pipeline.work import Span, Work
from hfvol_dagster.pipeline.workers import Workers, workers_for
from hfvol_dagster.store.draft import Draft
from hfvol_dagster.store.shards import SymbolStore

# Stands for the symbol in errors that concern the run as a whole.
WHOLE_RUN = "the run"


@dataclass
class Driver:
    """Use it as a context manager wherever it runs something, so that its workers end."""

    home: Home
    settings: Settings
    span: Span = field(default_factory=Span)
    settled_before: float | None = None
    spare: WorkerProcess | None = None
    """A process that was started ahead, for the first workers to take over."""
    on_activity: Callable[[str, str], None] = lambda symbol, activity: None
    on_steps_done: Callable[[int], None] = lambda count: None
    stale: dict[str, Stale] = field(default_factory=dict)
    """What `plan` found."""
    to_run: set[tuple[str, str]] = field(default_factory=set)
    """The symbols and stages that a planned run has yet to begin."""
    recomputed: Counter[str] = field(default_factory=Counter)
    errors: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)
    failed_steps: set[tuple[str, str]] = field(default_factory=set)
    met_damage: bool = False
    may_pass: bool = False
    halt: HfvolError | None = None
    """What stopped a Dagster run short, kept because Dagster hands back only its text."""
    _draft: Draft | None = None
    _notices: dict[str, list[str] | None] = field(default_factory=dict)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self._dismiss_workers()
        self._discard_draft()

    def _discard_draft(self) -> None:
        if self._draft:
            self._draft.discard()
            self._draft = None

    def _dismiss_workers(self) -> None:
        if workers := vars(self).pop("workers", None):
            workers.close()

    @cached_property
    def workers(self) -> Workers:
        spare, self.spare = self.spare, None
        return workers_for(self.settings.execution, spare)

    @property
    def planned(self) -> bool:
        """Whether the sources have been read and only what is stale is asked for, as by `hfvol run`."""
        return bool(self.stale)

    def work(self, symbol: str, span: Span | None = None) -> Work:
        dates = (span or Span()).within(self.span)
        if span and (stale := self.stale.get(symbol, Stale()).dates):
            dates = dates.within(stale)
        return Work(self.home, symbol, self.settings, dates, self.settled_before, partial(self.on_activity, symbol))

    def usable(self, symbols: Sequence[str]) -> list[str]:
        """Those with sound settings. The others get their error."""
        for symbol in symbols:
            if symbol not in self.settings.symbols:
                self.fail(symbol, [str(self.settings.broken.get(symbol, f'"{symbol}" is not in hfvol.toml.'))])
        return [symbol for symbol in symbols if symbol in self.settings.symbols]

    def read_sources(self, symbols: Sequence[str]) -> None:
        list(self._each(Order(read_sources=True), symbols))

    def preview(self, symbols: Sequence[str]) -> None:
        """Read the files only for their dates, which the partitions start from."""
        for work, errors in self.workers.each(preview, [self.work(symbol) for symbol in symbols]):
            self.fail(work.symbol, errors if isinstance(errors, list) else [describe(errors, self.home, INTAKE)])
            self.on_steps_done(1)

    def plan(self, stages: Sequence[Stage], symbols: Sequence[str]) -> None:
        """Read the sources, and find what is stale."""
        order = Order(read_sources=True, plan=tuple(stage.name for stage in stages), notices=True)
        own = {work.symbol: account.stale or Stale() for work, account in self._each(order, symbols)}
        self.stale = {symbol: own[symbol] for symbol in symbols}
        for symbol in symbols if any(stage.reads_other_symbols for stage in stages) else ():
            if dates := own.get(self.settings.symbols[symbol].market or "", Stale()).dates:
                self.stale[symbol] = self.stale[symbol].with_dates(dates.whole_months().within(self.span))

    def run(
        self, stages: Sequence[Stage], symbols: Sequence[str], span: Span | None = None, checks: Collection[str] = ()
    ) -> Iterator[tuple[Work, Account]]:
        """Run the stages and checks for each symbol. A stage that reads other symbols waits for all of them."""
        begun = self.to_run.intersection((symbol, stage.name) for symbol in symbols for stage in stages)
        self.to_run -= begun
        if ends_run := bool(begun) and not self.to_run:
            self._draft = Draft(self.home, self.settings)
            self._draft.copy_all_but({table.name for stage in stages for table in stage.tables})
        later = [stage for stage in stages if stage.reads_other_symbols]
        later_checks = {name for name in checks if CHECKS[name][0].reads_other_symbols}
        for wave, own in (([s for s in stages if s not in later], set(checks) - later_checks), (later, later_checks)):
            if wave or own:
                names, last = tuple(stage.name for stage in wave), any(ends_run or not s.by_date for s in wave)
                yield from self._each(Order(stages=names, checks=frozenset(own), notices=last), symbols, span)
        if self._draft:
            self._draft.copy_all_but()

    def prepare_markets(self, stages: Sequence[Stage], symbols: Sequence[str], span: Span | None) -> None:
        """Run these stages for the symbols' markets too. A backfill gives each symbol a run, in no particular order."""
        named = {self.settings.symbols[symbol].market for symbol in symbols}
        markets = [name for name in self.settings.symbols if name in named and name not in symbols]
        order = Order(any(not stage.upstream for stage in stages), stages=tuple(stage.name for stage in stages))
        list(self._each(order, markets, span))

    def publish(self) -> None:
        # Publishing needs their memory more than they are likely to be needed again.
        self._dismiss_workers()
        self.on_activity("all", "publishing")
        try:
            remarks, damage = finish(self.home, self.settings, self._draft)
        except Exception as error:
            self.fail(WHOLE_RUN, [describe(error, self.home, "publishing")])
            self.may_pass = True
        else:
            self.warnings += [*map(str, damage), *remarks]
            self.met_damage |= bool(damage)
        self._discard_draft()

    def notices(self, symbol: str) -> list[str]:
        try:
            known = self._notices.get(symbol)
            return notices(self.work(symbol)) if known is None else known
        except Exception as error:
            self.fail(symbol, [describe(error, self.home, "reading the store")])
            return []

    def _each(self, order: Order, symbols: Sequence[str], span: Span | None = None) -> Iterator[tuple[Work, Account]]:
        task = partial(carry_out, replace(order, failed=frozenset(self.failed_steps)))
        steps = [*([INTAKE] if order.read_sources else []), *order.stages]
        for work, account in self.workers.each(task, [self.work(s, span) for s in symbols]) if symbols else ():
            if isinstance(account, Exception):
                message = describe(account, self.home, steps[0] if steps else "checking")
                account = Account(errors={step: [message] for step in steps or ["checks"]}, may_pass=may_pass(account))
            self._book(work.symbol, account)
            self.on_steps_done(len(steps))
            yield work, account

    def _book(self, symbol: str, account: Account) -> None:
        self.recomputed.update({name: len(outcome.recomputed) for name, outcome in account.outcomes.items()})
        self.warnings += account.warnings
        self.met_damage |= account.met_damage
        if account.met_damage and (market := self.settings.symbols[symbol].market):
            # The damaged file may be the market's, which the symbol's worker must leave alone.
            self.warnings += map(str, mend(SymbolStore(self.home, market)))
        self.may_pass |= account.may_pass
        if account.outcomes or account.notices is not None:
            self._notices[symbol] = account.notices
        for step, errors in account.errors.items():
            self.failed_steps.add((symbol, step))
            self.fail(symbol, errors)
        # A broken table is an error of the run, though it stops nothing.
        for name, faults in account.faults.items():
            stage, check = CHECKS[name]
            if faults and not check.warns:
                self.fail(symbol, [f"{stage.name} fails its check at {some_of(faults)}: {check.description}"])

    def error_lines(self, symbols: Collection[str] | None = None) -> list[str]:
        """Of these symbols or all, and of the run as a whole."""
        named = (name for name in self.errors if symbols is None or name in symbols or name == WHOLE_RUN)
        return [f"{name}: {error}" for name in named for error in self.errors[name]]

    def fail(self, symbol: str, errors: list[str]) -> None:
        for error in errors:
            if error not in self.errors[symbol]:
                self.errors[symbol].append(error)
