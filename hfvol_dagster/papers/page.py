"""Makes one paper's page for some symbols. What one symbol lacks, or fails at, stops no other."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hfvol_dagster.config import Settings
from hfvol_dagster.home import Home
from hfvol_dagster.papers.measuring import measured
from hfvol_dagster.papers.paper import Item, NoData, Paper
from hfvol_dagster.papers.sample import Sample
from hfvol_dagster.pipeline.messages import describe
from hfvol_dagster.pipeline.progress import log
from hfvol_dagster.report.blocks import Absent, Block, Chart, Listing, Section
from hfvol_dagster.report.page import render_page
from hfvol_dagster.report.results import is_simulated
from hfvol_dagster.report.words import listed
from hfvol_dagster.store.tables.ticks import SOURCE_FILES


@dataclass
class PaperPage:
    html: str = ""
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def paper_page(home: Home, settings: Settings, paper: Paper, names: Sequence[str]) -> PaperPage:
    page, items = PaperPage(), [item for item in paper.items if item.draw or item.draw_once]
    drawn: list[dict[str, Sequence[Block]]] = [{} for _ in items]
    symbols: list[dict[str, Any]] = []
    for name in names:
        with TemporaryDirectory(prefix="hfvol-paper-") as scratch:
            try:
                if name in settings.broken:
                    raise settings.broken[name]
                context, warnings, errors = measured(home, settings, name, Path(scratch))
                sample = Sample(context, paper.example, Path(scratch))
                page.warnings += [f"{name}: {warning}" for warning in warnings]
                page.errors += [f"{name}: {error}" for error in errors]
                for item, blocks in zip(items, drawn, strict=True):
                    blocks[name] = _draw(home, item, sample, page)
                symbols.append(_about(sample))
            except Exception as error:
                page.errors.append(f"{name}: {describe(error, home, 'measuring its days')}")
    sections = [
        Section(f"item-{at}", f"{item.number}: {item.title}", item.lead, _joined(item, blocks))
        for at, (item, blocks) in enumerate(zip(items, drawn, strict=True))
    ]
    page.html = render_page("paper.html", sections, paper=paper, symbols=symbols, alerts=page.errors + page.warnings)
    return page


def _draw(home: Home, item: Item, sample: Sample, page: PaperPage) -> Sequence[Block]:
    log.info("%s: %s", sample.name, item.number)
    try:
        if item.draw and sample.days.is_empty():
            raise NoData("it has no usable day")
        return item.draw(sample) if item.draw else []
    except NoData as reason:
        return [Absent("", f"Not made: {reason}.")]
    except Exception as error:
        page.errors.append(f"{sample.name}: {describe(error, home, item.number)}")
        return [Absent("", "It failed. The error is at the top of this page.")]


def _about(sample: Sample) -> dict[str, Any]:
    dates, files = sample.days["date"], sample.context.store.read(SOURCE_FILES)["file"]
    facts = {"days": len(dates), "first": dates.min(), "last": dates.max(), "simulated": is_simulated(files)}
    return facts | {"name": sample.name, "target": sample.target, "notes": list(sample.notes)}


def _joined(item: Item, by_symbol: dict[str, Sequence[Block]]) -> list[Block]:
    """The symbols' blocks, with tables of one shape as one, and each reason for an absence once."""
    listings: dict[tuple[str, ...], Listing] = {}
    charts, absences = list[Block](), defaultdict[Absent, list[str]](list)
    for name, block in ((name, block) for name, blocks in by_symbol.items() for block in blocks):
        if isinstance(block, Chart):
            charts.append(replace(block, title=f"{name}: {block.title}" if block.title else name))
        elif isinstance(block, Absent):
            absences[block].append(name)
        else:
            texts = [0, *(at + 1 for at in block.text_columns)]
            empty = replace(block, header=["Symbol", *block.header], rows=[], text_columns=texts, highlighted=[])
            so_far = listings.get(key := (block.title, block.caption, *block.header), empty)
            rows = [*so_far.rows, *([name * (not at), *row] for at, row in enumerate(block.rows))]
            highlighted = [*so_far.highlighted, *(at + len(so_far.rows) for at in block.highlighted)]
            listings[key] = replace(so_far, rows=rows, highlighted=highlighted)
    absent = (
        Absent(": ".join(filter(None, [listed(names), own.title])), own.reason) for own, names in absences.items()
    )
    return [*(item.draw_once() if item.draw_once else ()), *charts, *listings.values(), *absent]
