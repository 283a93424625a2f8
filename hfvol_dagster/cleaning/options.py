"""The `[cleaning]` settings."""

from typing import Annotated, Literal

from pydantic import Field

from hfvol_dagster.schema import Options

Code = Annotated[str, Field(coerce_numbers_to_str=True, pattern=r"[^\s,;|]")]


class CleaningOptions(Options):
    """The settings of `[cleaning]`: which rows give the prices, and which rules remove the bad ones.

    Example:
        >>> from hfvol_dagster.cleaning import CleaningOptions
        >>> CleaningOptions(venue="N", outlier_deviations=5).outliers
        True
    """

    prices: Literal["auto", "trades", "quotes", "bars"] = "auto"
    """Which rows give the prices. "auto" prefers trades, then quotes, then bars, day by day."""
    venue: str | None = Field(default=None, min_length=1)
    """Keep only this venue's rows, such as "N". Unset, all venues count."""
    corrections: bool = True
    """Remove ticks that the vendor marks as corrected, cancelled or suspicious."""
    sale_conditions: bool = True
    """Remove trades with an irregular sale condition."""
    regular_conditions: str = "@EFI"
    """The letters of regular trades, alone or combined. A blank condition is regular."""
    condition_codes: Literal["auto", "taq", "other"] = "auto"
    """Whose codes the sale conditions are. Only TAQ's are judged by `regular_conditions`. "auto" decides day by day."""
    remove_conditions: tuple[Code, ...] = ()
    """Remove trades that have one of these codes, such as `[2, 37]` or `["XT"]`. Case does not matter."""
    auctions: bool = False
    """Take a day of trades' open and close from the listing venue's auctions, and not from continuous trading. It
    needs sale conditions, so it has no effect on formats without them, such as LOBSTER and Databento."""
    auction_conditions: tuple[Code, ...] = ()
    """The codes of the auctions' trades, such as `["UT"]`, in place of TAQ's O, Q, 6 and M."""
    crossed_quotes: bool = True
    """Remove stray quotes whose bid is above their ask."""
    wide_spreads: bool = True
    """Remove stray quotes with a spread far above the day's median."""
    max_spread_ratio: float = Field(default=50.0, gt=1)
    """The widest spread kept in a stray quote, as a multiple of the day's median."""
    regional_quotes: bool = True
    """Among several venues' quotes, remove those much wider than the leading venue's."""
    venue_quotes: Literal["auto", "regional", "national"] = "auto"
    """Whether a quote is its venue's own ("regional") or the best across venues. "auto" decides day by day."""
    max_regional_ratio: float = Field(default=2.0, ge=1)
    """The widest spread kept from another venue, as a multiple of the leading venue's."""
    opening_quote_minutes: float = Field(default=0.0, ge=0, le=120)
    """Use mid-quotes in place of trades for this many minutes after the open. Galbraith and Kisinbay use 2."""
    merge_equal_stamps: bool = True
    """Replace ticks that share a timestamp by one at their median price."""
    outliers: bool = True
    """Remove prices far from the median of their neighbours."""
    outlier_deviations: float = Field(default=10.0, gt=1)
    """How far, in mean absolute deviations of the neighbours."""
    outlier_neighbours: int = Field(default=50, ge=10, le=1000, multiple_of=2)
    """The number of neighbours, half on each side."""
    outlier_floor: float = Field(default=0.0002, ge=0, lt=1)
    """A price within this fraction of its neighbours' median is never an outlier."""
    outside_quotes: bool = True
    """Remove trades that lie far outside the standing quote."""
    max_spreads_outside: float = Field(default=1.0, ge=0)
    """How far outside the quote a trade may lie, in spreads."""
    max_quote_age_seconds: float = Field(default=60.0, gt=0, le=86_400)
    """An older quote is stale, and no trade is judged by it."""
    filter_bars: bool = False
    """Apply the rules on corrections and outliers to bars too, by their closes."""
