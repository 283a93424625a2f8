"""A long list, shortened for a sentence."""

from collections.abc import Sequence

NAMED = 3


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMED:,} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more
