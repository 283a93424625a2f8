"""The roles of a table's columns by what they hold, where their names do not tell."""

import re
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from hfvol_dagster.readers.notation.names import row_type
from hfvol_dagster.readers.notation.numbers import rough_number
from hfvol_dagster.readers.notation.timestamps import epoch_unit_of, is_date, is_timestamp
from hfvol_dagster.readers.options import OHLC
from hfvol_dagster.readers.roles.header import Shape
from hfvol_dagster.readers.roles.lookup import NO_VALUE, is_number, mostly, unclear
from hfvol_dagster.schema import Bools

_NO_SYMBOL = re.compile(r"(?i)true|false|buy|sell|yes|no|nan?|null|none|[ap]m")
# From one row to the next, a price typically moves by less than this share, and a size by more.
_PRICE_STEP = 0.1
_ROWS_TO_SEE_MOVES = 8


def headerless_roles(shape: Shape, taken: dict[str, int]) -> dict[str, int]:
    """The roles in a table without a header: only the layouts that the numbers themselves bear out."""
    numbers = Numbers(shape, taken)
    roles = numbers.in_usual_order() or numbers.bars() or numbers.ticks()
    if not roles:
        raise unclear(shape, "there is no header, and it is not clear what is what")
    # Among several columns of words, the rows show later whether one tells instruments apart.
    return roles | ({"symbol": numbers.words[0]} if len(numbers.words) == 1 else {})


def _usually(holds: Bools, share: float = 0.8) -> bool:
    return bool(len(holds) and holds.mean() >= share)


class Numbers:
    """The numeric columns that have no role yet. Each method that gives roles gives none unless they fit."""

    def __init__(self, shape: Shape, taken: dict[str, int]) -> None:
        self._shape, self._time = shape, taken["time"]
        free = [i for i in range(len(shape.names)) if i not in taken.values() and shape.filled(i)]
        self._columns = [i for i in free if mostly(shape, i, is_number)]
        texts = [i for i in free if i not in self._columns and not any(map(is_number, shape.sample[i]))]
        self._has_text = any(mostly(shape, i, lambda cell: cell not in NO_VALUE and cell[0].isalpha()) for i in texts)
        words = [i for i in free if i not in self._columns and mostly(shape, i, _may_name_a_symbol)]
        # An id never repeats.
        self.words = [i for i in words if not _ROWS_TO_SEE_MOVES <= len(set(shape.filled(i))) == len(shape.filled(i))]
        symbol = taken.get("symbol", self.words[0] if self.words else None)
        order = slice(None) if symbol is None else np.argsort(shape.sample[symbol], kind="stable")
        self._values = {i: np.array(list(map(rough_number, shape.sample[i])), float)[order] for i in self._columns}

    @np.errstate(all="ignore")
    def in_usual_order(self) -> dict[str, int]:
        """Try the usual orders after the time: price; price, size; bid, ask; price, bid, ask, size; or a bar's four."""
        values, after = self._values, [i for i in self._columns if i > self._time]
        if not after or not all(self._is_id(i) for i in self._columns if i not in after):
            return {}
        if self._step(after[0]) >= _PRICE_STEP and len(values[after[0]]) >= 5:
            return {}
        if len(after) == 1:
            return {"price": after[0]}
        if len(after) == 2 and not self._is_whole(after[0]):
            first, second = after
            if self._is_whole(second) or not _usually(np.abs(values[first] / values[second] - 1) < 0.2, 0.5):
                # A second column that moves, but by as little as a price, may be the price, or another symbol's.
                moves_like_a_price = len(set(values[second])) > 4 and 0 < self._step(second) < _PRICE_STEP / 10
                if not moves_like_a_price and (self._is_whole(second) or self._step(first) <= self._step(second)):
                    return {"price": first, "size": second}
            elif self._are_sides(first, second, 0.6):
                return {"bid": first, "ask": second}
        if len(after) >= 4 and self._near(after[1], after[2], 0.2) and self._spans(*after[1:3], after[0], after[3]):
            return dict(zip(OHLC, after, strict=False)) | self._size_of_bars(after[:4])
        if len(after) == 4 and self._is_whole(after[3]) and not self._near(after[0], after[3], 0.02):
            price, bid, ask, size = after
            if self._are_sides(bid, ask, 0.95) and self._trades_at(price, bid, ask):
                return {"price": price, "bid": bid, "ask": ask, "size": size}
        return {}

    @np.errstate(all="ignore")
    def bars(self) -> dict[str, int]:
        """Open, high, low and close in any order. The first of open and close is taken as the open."""
        prices = [i for i in self._columns if (self._values[i] > 0).any() and not self._counts(i)]
        for start in range(len(prices) - 3):
            four = prices[start : start + 4]
            low, *inner, high = sorted(four, key=lambda i: np.sum(self._values[i][self._are_known(four)]))
            first, last = sorted(inner)
            if self._near(high, low, 0.2) and self._spans(high, low, first, last) and self._touch(high, low, inner):
                return {"open": first, "high": high, "low": low, "close": last} | self._size_of_bars(four)
        # An open that the vendor never fills still has its place.
        for first, high, low, last in zip(*(self._columns[start:] for start in range(4)), strict=False):
            is_empty = not self._values[first].any()
            if is_empty and self._near(high, low, 0.2) and self._spans(high, low, last) and self._wanders(last):
                return {"open": first, "high": high, "low": low, "close": last} | self._size_of_bars([last])
        return {}

    @np.errstate(all="ignore")
    def ticks(self) -> dict[str, int]:
        """Among sizes and ids in any order: a price; a bid and an ask; or a price between those two."""
        if not self._columns or len(self._values[self._columns[0]]) < _ROWS_TO_SEE_MOVES:
            return {}
        prices = sorted(filter(self._wanders, self._columns), key=lambda i: np.nanmedian(self._values[i]))
        jumpy = [i for i in self._columns if self._step(i) >= _PRICE_STEP and len(set(self._values[i])) > 2]
        sizes = [i for i in jumpy if np.nanmin(self._values[i]) >= 0]
        # A column that stands still may be the price of a symbol that has not moved.
        still = [i for i in self._columns if i not in (*prices, *jumpy) and not self._is_whole(i)]
        if still or not prices or (self._shape.header and len(prices) == len(self._columns) == 2):
            return {}
        size = {"size": sizes[0]} if len(sizes) == 1 else {}
        if len(prices) == 1:
            return {"price": prices[0]} | size
        for bid, ask in (pair for both in combinations(prices, 2) for pair in (both, both[::-1])):
            others = [i for i in prices if i not in (bid, ask)]
            if self._are_sides(bid, ask, 0.95) and not others:
                return {"bid": bid, "ask": ask}
            if self._are_sides(bid, ask, 0.95) and len(others) == 1 and self._trades_at(others[0], bid, ask):
                return {"price": others[0], "bid": bid, "ask": ask} | size
        return {}

    @np.errstate(all="ignore")
    def may_be_symbols(self, columns: Iterable[int]) -> bool:
        """Whether each column can be the price of its own symbol. Sizes cannot, nor can the prices of one
        instrument, which lie close together beside columns of words."""
        known = [self._values[i][self._values[i] > 0] for i in columns if i in self._values]
        if any(len(own) >= _ROWS_TO_SEE_MOVES and np.median(abs(np.diff(np.log(own)))) > _PRICE_STEP for own in known):
            return False
        levels = [np.median(own) for own in known if len(own)]
        return not (self._has_text and len(levels) > 1 and max(levels) < 1.02 * min(levels))

    def _size_of_bars(self, prices: list[int]) -> dict[str, int]:
        """Find the bars' volume. An adjusted close or an average price can stand before it."""
        later = [i for i in self._columns if i > max(prices) and not self._counts(i)]
        sizes = [
            i for i in later if not self._near(prices[0], i, 0.2) or (self._is_whole(i) > self._is_whole(prices[0]))
        ]
        return {"size": sizes[0]} if sizes else {}

    def _spans(self, high: int, low: int, *others: int) -> bool:
        values = self._values
        inside = [(values[high] >= values[i]) & (values[low] <= values[i]) for i in others]
        return _usually(np.all(inside, axis=0)[self._are_known([high, low, *others])], 0.95)

    def _are_known(self, columns: list[int]) -> Bools:
        return np.isfinite(np.sum([self._values[i] for i in columns], axis=0))

    def _touch(self, high: int, low: int, inner: list[int]) -> bool:
        """Whether open and close reach the high or the low, or change places. Four symbols do neither."""
        highs, lows, a, b = (self._values[i] for i in (high, low, *inner))
        crossings = np.count_nonzero(np.diff(np.sign((a - b)[(a > b) | (a < b)])))
        reaches = any(min(np.sum(own == highs), np.sum(own == lows)) >= 1 + len(own) // 100 for own in (a, b))
        takes_up = min(np.nansum(np.abs(a[1:] - b[:-1])), np.nansum(np.abs(b[1:] - a[:-1])))
        return bool(reaches or crossings >= len(a) / 5 or takes_up < np.nansum(np.abs(np.diff(a))) / 2)

    def _are_sides(self, bid: int, ask: int, share: float) -> bool:
        return self._near(bid, ask, 0.02) and _usually(self._values[bid] <= self._values[ask], share)

    def _trades_at(self, price: int, bid: int, ask: int) -> bool:
        """Whether it lies between them, and now nearer to one, now to the other. A third symbol would not."""
        prices, bids, asks = (self._values[i] for i in (price, bid, ask))
        place = ((prices - bids) / (asks - bids))[asks > bids]
        is_inside = len(place) > 0.8 * len(prices) and _usually((place >= 0) & (place <= 1), 0.7)
        return is_inside and (not self._shape.header or (_usually(place < 0.01, 0.1) and _usually(place > 0.99, 0.1)))

    def _near(self, a: int, b: int, share: float) -> bool:
        distance = np.abs(self._values[a] - self._values[b]) / np.abs(self._values[a])
        return _usually(distance[~np.isnan(distance)] <= share)

    def _is_whole(self, i: int) -> bool:
        has_fraction = mostly(self._shape, i, re.compile(r"[.,]\d").search)
        return not has_fraction and not (np.nan_to_num(self._values[i]) % 1).any()

    def _step(self, i: int) -> float:
        """The typical relative move from one row of a symbol to its next."""
        column = self._values[i]
        moves = np.abs(np.diff(column)) / np.minimum(np.abs(column[1:]), np.abs(column[:-1]))
        return float(np.median(np.nan_to_num(moves))) if len(moves) else 0.0

    def _wanders(self, i: int) -> bool:
        """Whether it goes up and down by the small steps of a price."""
        column = self._values[i][self._values[i] > 0]
        moves = np.diff(np.log(column))
        moves = moves[moves != 0]
        turns = min((moves > 0).sum(), (moves < 0).sum())
        return bool(turns > len(moves) / 10 and np.median(np.abs(moves)) < _PRICE_STEP / 2) and not self._counts(i)

    def _counts(self, i: int) -> bool:
        """Whether it is a further timestamp or a running number."""
        moves = np.diff(self._values[i])
        is_running = len(moves) >= _ROWS_TO_SEE_MOVES and abs(np.sum(np.sign(moves))) == len(moves)
        return (is_running and self._is_whole(i)) or mostly(self._shape, i, epoch_unit_of)

    def _is_id(self, i: int) -> bool:
        """A whole number, unless it wanders up and down by the small steps of a price."""
        moves = np.diff(self._values[i])
        wanders = min((moves > 0).sum(), (moves < 0).sum()) > 1 + len(moves) / 10
        return self._is_whole(i) and not (wanders and self._step(i) < _PRICE_STEP)


def _may_name_a_symbol(cell: str) -> bool:
    return len(cell) > 1 and not (_NO_SYMBOL.fullmatch(cell) or row_type(cell) or is_timestamp(cell) or is_date(cell))
