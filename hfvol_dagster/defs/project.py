"""How one home appears in Dagster: its names, its partitions and their keys."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import dagster as dg

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home, escape
from hfvol_dagster.pipeline.asset import Asset, Scope
from hfvol_dagster.pipeline.assets import ASSETS
from hfvol_dagster.pipeline.context import Context, Subject
from hfvol_dagster.pipeline.ingest.extent import data_extent
from hfvol_dagster.pipeline.planner import all_subjects
from hfvol_dagster.store.dates import Span, period_of
from hfvol_dagster.store.files import lock
from hfvol_dagster.store.shards import WHOLE

RANGE_START, RANGE_END = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"
UPDATE_JOB = "update"
QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
MOST_PARTITIONS = 100_000
DATE_PARTITIONS: dict[str, Callable[..., dg.PartitionsDefinition]] = {
    "day": dg.DailyPartitionsDefinition,
    "month": dg.MonthlyPartitionsDefinition,
    "year": partial(dg.TimeWindowPartitionsDefinition, fmt="%Y-%m-%d", cron_schedule="0 0 1 1 *"),
}


def subject_key(name: str) -> str:
    """The name without the characters that Dagster gives a meaning in keys and ranges."""
    return escape(name, r"[~|,\[\]]|\.(?=\.)|^ | $")


def name_of(key: str) -> str:
    return re.sub(r"~([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), key)


def assets_by_scope() -> dict[Scope, list[Asset]]:
    """The assets that share their partitions."""
    groups: dict[tuple[str, bool], list[Asset]] = {}
    for asset in (asset for asset in ASSETS.values() if not asset.scope.is_outside):
        groups.setdefault((asset.scope.kind, asset.scope.by_date), []).append(asset)
    return {assets[0].scope: assets for assets in groups.values()}


@dataclass(frozen=True)
class Project:
    """A home as Dagster sees it, under an optional key prefix."""

    home: Home
    settings: Settings
    """As they were when the definitions were loaded. Each run reads them again."""
    prefix: tuple[str, ...] = ()

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    def named(self, name: str) -> str:
        """The name of a job, op, sensor, schedule or set of partitions."""
        return "_".join([*self.prefix, name])

    def job_name(self, scope: Scope) -> str:
        return self.named(("measure" if scope.by_date else "forecast") + f"_{scope.kind}" * (scope.kind != "symbol"))

    @cached_property
    def outside_assets(self) -> list[Asset]:
        """The assets of series and of events, where the settings have any."""
        kinds = {subject.kind for subject in all_subjects(self.settings)}
        return [asset for asset in ASSETS.values() if asset.scope.is_outside and asset.scope.kind in kinds]

    @cached_property
    def partitioned_assets(self) -> dict[Scope, list[Asset]]:
        """`assets_by_scope`, without those on request that the settings do not ask for."""

        def is_defined(asset: Asset) -> bool:
            names, kind = asset.scope.subjects(self.settings), asset.scope.kind
            contexts = (Context(self.home, name, self.settings, kind=kind) for name in names)
            return not asset.only_on_request or not all(map(asset.not_wanted, contexts))

        return {scope: list(filter(is_defined, assets)) for scope, assets in assets_by_scope().items()}

    @cached_property
    def covered(self) -> Span:
        """The partitions' dates: from the first data, or the `start` setting, to today or the last data."""
        today = dt.datetime.now(dt.UTC).date()
        data = data_extent(self.home) or Span(today.replace(month=1, day=1), today)
        first, last = min(data.first, self.settings.partitions.start or data.first, today), max(data.last, today)
        return Span(self.period(str(first)).first, self.period(str(last)).last)

    def period(self, date: str) -> Span:
        return period_of(date, self.settings.partitions.grain)

    def dates_in(self, span: Span) -> list[str]:
        """The keys of the date partitions that hold any of these dates."""
        span, keys = span.within(self.covered), []
        while span.first <= span.last:
            period = self.period(str(span.first))
            keys.append(str(period.first))
            span = Span(period.last + dt.timedelta(1), span.last)
        return keys

    def partitions(self, scope: Scope) -> dg.PartitionsDefinition:
        subjects = dg.DynamicPartitionsDefinition(name=self.named(scope.kind))
        if not scope.by_date:
            return subjects
        grain, ahead = self.settings.partitions.grain, len(self.dates_in(Span(first=dt.datetime.now(dt.UTC).date())))
        dates = DATE_PARTITIONS[grain](str(self.covered.first), end_offset=ahead)
        return dg.MultiPartitionsDefinition({"date": dates, scope.kind: subjects})

    def partition_key(self, subject: Subject, date: str) -> str:
        """The key of a subject's partition that starts on `date`, or of its only one for WHOLE."""
        key = subject_key(subject.name)
        return dg.MultiPartitionKey({"date": date, subject.kind: key}) if date != WHOLE else key

    def partition_of(self, scope: Scope, key: str) -> tuple[Subject, str]:
        """The reverse of `partition_key`. Dagster puts the dimensions in the order of their names."""
        parts = dict(zip(sorted([scope.kind, *["date"] * scope.by_date]), key.split("|"), strict=True))
        return Subject(name_of(parts[scope.kind]), scope.kind), parts.get("date", WHOLE)

    def reload_hint(self) -> str | None:
        """What to do about files read since the partitions were defined, if they have dates outside them."""
        data, today = data_extent(self.home), dt.datetime.now(dt.UTC).date()
        first, last = self.covered.first, max(self.covered.last, self.period(str(today)).last)
        if data is None or (first <= data.first and data.last <= last):
            return None
        return (
            f"The files have dates outside the partitions, which cover {first} to {last}. "
            'Click "Reload definitions" on the Lineage page, then backfill the new partitions.'
        )

    def grain_hint(self) -> str | None:
        """What to do about more partitions than Dagster can take, if there are."""
        count, grain = len(self.dates_in(Span())) * len(self.settings.names), self.settings.partitions.grain
        remedy = "Split the symbols among homes." if grain == "year" else 'Set grain = "year" under [partitions].'
        problem = f"An asset has {count:,} partitions, and Dagster supports {MOST_PARTITIONS:,}."
        return f"{problem} {remedy}" if count > MOST_PARTITIONS else None

    def sync_partitions(self, instance: dg.DagsterInstance, settings: Settings) -> list[Subject]:
        """Make the partitions of symbols and groups those of the settings. Returns them in the partitions' order."""
        order = []
        with lock(self.home.store, "dagster"):
            for kind in dict.fromkeys(scope.kind for scope in assets_by_scope()):
                name, known = self.named(kind), instance.get_dynamic_partitions(self.named(kind))
                wanted = [subject_key(subject.name) for subject in all_subjects(settings) if subject.kind == kind]
                for key in set(known) - set(wanted):
                    instance.delete_dynamic_partition(name, key)
                if added := [key for key in wanted if key not in known]:
                    instance.add_dynamic_partitions(name, added)
                order += [Subject(name_of(key), kind) for key in instance.get_dynamic_partitions(name)]
        return order
