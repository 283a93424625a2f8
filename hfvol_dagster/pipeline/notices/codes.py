"""Notices on sale conditions and auctions."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from hfvol_dagster.pipeline.context import Context
from hfvol_dagster.report.notice import Notice, Severity
from hfvol_dagster.report.words import counted, some_of
from hfvol_dagster.store.shards import Ledger
from hfvol_dagster.store.tables.ticks import CLEAN_PRICES

NOTES = ("foreign_codes", "from_auction", "no_auction")
MOST_CODES = 6


def _notes_on_codes(clean: Ledger) -> dict[str, dict[str, Any]]:
    return {note: {key: entry[note] for key, entry in clean.items() if note in entry} for note in NOTES}


def about_codes(context: Context) -> Iterator[Notice]:
    shards = list(context.store.by_shard(CLEAN_PRICES, _notes_on_codes))
    foreign, distances, lacking = ({key: own for shard in shards for key, own in shard[note].items()} for note in NOTES)
    if foreign:
        trades = sum(map(Counter, foreign.values()), Counter[str]())
        commonest = sorted(trades, key=lambda code: (-trades[code], code))[:MOST_CODES]
        yield Notice(
            f"The sale conditions are not TAQ's on {counted(len(foreign), 'day')}, so they were not judged and removed "
            f"no trade. The commonest codes are {', '.join(commonest)}. Under [cleaning], list those to remove in "
            'remove_conditions, or set condition_codes = "other" to keep all or "taq" to judge them as TAQ\'s.',
            Severity.NOTABLE,
            kind="unknown_sale_conditions",
        ).on(foreign)
    if distances:
        worst = max(distances, key=distances.__getitem__)
        yield Notice(
            f"The close is not the closing auction's price on {counted(len(distances), 'day')}: it is the last regular "
            f"trade's, up to {1e4 * distances[worst]:.2f} basis points away ({worst}). auctions = true under "
            "[cleaning] takes the open and the close from the auctions.",
            kind="close_not_auction",
        ).on(distances)
    if lacking:
        yield Notice(
            f"No closing auction's trade gives the close on {counted(len(lacking), 'day')}, which keep their last "
            f"price: {some_of(list(lacking))}. It must be among the trades that give the prices, with TAQ's condition "
            "6 or M, or one listed in auction_conditions under [cleaning].",
            Severity.NOTABLE,
            kind="no_closing_auction",
        ).on(lacking)
