"""One run's settings and its account of what was done. The assets act through it, however they were launched."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.notices import notices, some_of
from hfvol_dagster.pipeline.runner import INTAKE, StepResult, describe, read_sources, run_stage
from hfvol_dagster.pipeline.stage import Check, Stage
from hfvol_dagster.pipeline.work import Span, Work


def unwatched(symbol: str, activity: str) -> None:
    """Progress that nobody watches."""


@dataclass
class Driver:
    home: Home
    settings: Settings
    span: Span = field(default_factory=Span)
    on_activity: Callable[[str, str], None] = unwatched
    on_step_done: Callable[[], None] = lambda: None
    planned: bool = False
    """Whether the caller has read the sources and asks only for stale partitions, as `hfvol run` does."""
    recomputed: Counter[str] = field(default_factory=Counter)
    errors: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    failed_steps: set[tuple[str, str]] = field(default_factory=set)

    def work(self, symbol: str, span: Span | None = None) -> Work:
        return Work(
            self.home,
            symbol,
            self.settings.symbols[symbol],
            self.settings.symbols,
            self.span.within(span) if span else self.span,
            lambda activity: self.on_activity(symbol, activity),
        )

    def usable(self, symbols: Sequence[str]) -> list[str]:
        """Those with sound settings. The others get their error."""
        for symbol in symbols:
            if symbol not in self.settings.symbols:
                self.fail(symbol, [str(self.settings.broken.get(symbol, f'"{symbol}" is not in hfvol.toml.'))])
        return [symbol for symbol in symbols if symbol in self.settings.symbols]

    def read_sources(self, symbols: Sequence[str]) -> None:
        for symbol in symbols:
            self._account(symbol, INTAKE, read_sources(self.work(symbol)))

    def blocked(self, symbol: str, stage: Stage) -> bool:
        """Whether the stage or one that it needs has failed. A bad file blocks nothing: the good ones still count."""
        if any((symbol, name) in self.failed_steps for name in stage.upstream):
            self.failed_steps.add((symbol, stage.name))
        return (symbol, stage.name) in self.failed_steps

    def run(self, stage: Stage, symbols: Sequence[str], span: Span | None = None) -> Iterator[tuple[Work, StepResult]]:
        """Run the stage for each symbol, and yield those that succeeded."""
        for symbol in symbols:
            if not self.blocked(symbol, stage):
                work = self.work(symbol, span)
                result = run_stage(work, stage)
                self._account(symbol, stage.name, result)
                if not result.errors:
                    yield work, result

    def prepare_markets(self, stages: Sequence[Stage], symbols: Sequence[str], span: Span | None) -> None:
        """Run these stages for the symbols' markets too. A backfill gives each symbol a run, in no particular order."""
        named = {self.settings.symbols[symbol].market for symbol in symbols}
        markets = [name for name in self.settings.symbols if name in named and name not in symbols]
        for stage in stages:
            if not stage.upstream:
                self.read_sources(markets)
            for _ in self.run(stage, markets, span):
                pass

    def check(self, stage: Stage, check: Check, symbol: str, span: Span | None) -> list[str]:
        """The check's faults. A broken table is an error of the run, though it stops nothing."""
        work = self.work(symbol, span)
        with work.store.lock():
            faults = [] if self.blocked(symbol, stage) else check.faults(work)
        if faults and not check.warns:
            self.fail(symbol, [f"{stage.name} fails its check at {some_of(faults)}: {check.description}"])
        return faults

    def notices(self, symbol: str) -> list[str]:
        try:
            return notices(self.work(symbol))
        except Exception as error:
            self.fail(symbol, [describe(error, self.home, "reading the store")])
            return []

    def _account(self, symbol: str, step: str, result: StepResult) -> None:
        self.recomputed[step] += len(result.outcome.recomputed)
        self.on_step_done()
        if result.errors:
            self.failed_steps.add((symbol, step))
            self.fail(symbol, result.errors)

    def fail(self, symbol: str, errors: list[str]) -> None:
        self.errors[symbol] += [error for error in errors if error not in self.errors[symbol]]
