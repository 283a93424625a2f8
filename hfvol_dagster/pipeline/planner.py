"""Turns a selection into tasks, in waves that each wait for the one before. It reads, and never writes."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.pipeline.assets import ASSETS, assets_until
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.state import INGEST, fresh_steps, read_state
from hfvol_dagster.store.dates import Span


@dataclass(frozen=True)
class Selection:
    """What a run is asked for. The command, the UI, the sensor and the schedule differ only in this."""

    assets: Collection[str]
    subjects: Collection[Subject] | None = None
    """Unset, all symbols and groups."""
    span: Span = field(default_factory=Span)
    settled_before: float | None = None
    """Files changed after this moment are left for a later run."""
    dependents: bool = False
    """Whether to add the symbols and groups that read the selected ones."""


@dataclass(frozen=True)
class Task:
    """Some assets of one symbol or group, over a range of dates."""

    subject: Subject
    assets: tuple[str, ...] = ()
    span: Span = field(default_factory=Span)
    settled_before: float | None = None
    failed: frozenset[str] = frozenset()
    """Its assets that have failed earlier in the run."""
    split_above: float = math.inf
    """With more stale rows than this, it only takes in the files, and names the years that tasks of their own do."""

    @property
    def steps(self) -> list[str]:
        return [INGEST] * any(ASSETS[name].reads_sources for name in self.assets) + list(self.assets)


def usable_subjects(settings: Settings) -> list[Subject]:
    """The symbols and groups whose settings have no error."""
    scopes = {asset.scope.kind: asset.scope for asset in ASSETS.values()}
    return [Subject(name, kind) for kind, scope in scopes.items() for name in scope.subjects(settings)]


def all_subjects(settings: Settings) -> list[Subject]:
    return [*usable_subjects(settings), *map(Subject._make, settings.errors)]


def _reads(root: Context, subject: Subject, name: str) -> Iterator[tuple[Subject, str]]:
    """The assets that one asset of a symbol or group reads, each with whose they are."""
    for read in ASSETS[name].inputs:
        for other in read.others(root.of(*subject)) if read.of else [root.of(*subject)]:
            yield other.subject, read.asset.name


def plan_waves(home: Home, settings: Settings, selection: Selection) -> list[list[Task]]:
    """The tasks of a selection. What it reads of others, such as a market's prices, comes along in an earlier wave."""
    root, usable = Context(home, "", settings), usable_subjects(settings)
    kinds = {subject.kind for subject in usable}
    assets = {*selection.assets, *(name for name, asset in ASSETS.items() if asset.scope.is_outside)}
    own = {kind: [name for name in assets_until(None, kind) if name in assets] for kind in kinds}
    chosen = set(usable if selection.subjects is None else selection.subjects)
    while selection.dependents:
        readers = {s for s in usable for name in own[s.kind] for other, _ in _reads(root, s, name) if other in chosen}
        if readers <= chosen:
            break
        chosen |= readers
    depths: dict[tuple[Subject, str], int] = {}

    def depth(subject: Subject, name: str) -> int:
        if (subject, name) not in depths:
            inputs = [(other, read) for other, read in _reads(root, subject, name) if read in assets]
            depths[subject, name] = max((depth(other, read) + (other != subject) for other, read in inputs), default=0)
        return depths[subject, name]

    for subject in (subject for subject in usable if subject in chosen):
        # An asset also waits for those that it reads through one that is not selected.
        for name in (name for name in own[subject.kind] if name in selection.assets):
            earlier = (depth(subject, other) for other in assets_until(name, subject.kind) if other in selection.assets)
            depths[subject, name] = max(earlier)
    waves: dict[int, dict[Subject, list[str]]] = defaultdict(lambda: defaultdict(list))
    for subject, name in ((s, name) for s in usable for name in own[s.kind] if (s, name) in depths):
        waves[depths[subject, name]][subject].append(name)
    return [
        [Task(subject, tuple(names), selection.span, selection.settled_before) for subject, names in wave.items()]
        for _, wave in sorted(waves.items())
    ]


def stale_tasks(home: Home, settings: Settings, wave: list[Task]) -> Iterator[Task]:
    """The tasks that may have something to do. Ask once the earlier waves are done."""
    root = Context(home, "", settings, settled_before=wave[0].settled_before)
    for task in wave:
        # The task meets the same fault, and records it with its symbol.
        with suppress(Exception):
            context = root.of(*task.subject)
            if not (state := read_state(context.store)).errors and fresh_steps(context, state).issuperset(task.steps):
                continue
        yield task


def nothing_is_stale(home: Home, settings: Settings, selection: Selection) -> bool:
    """Whether a run would certainly compute nothing."""
    return not any(any(stale_tasks(home, settings, wave)) for wave in plan_waves(home, settings, selection))
