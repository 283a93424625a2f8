"""Downloads from the free vendors into the home's inbox."""

from collections.abc import Sequence
from contextlib import ExitStack, closing

from hfvol_dagster.config import Settings
from hfvol_dagster.fetch.outcome import Fetched, Progress
from hfvol_dagster.home import Home

__all__ = ["Fetched", "Progress", "fetch_all"]


def fetch_all(
    home: Home,
    settings: Settings,
    progress: Progress | None = None,
    *,
    symbols: Sequence[str] = (),
    again: bool = False,
) -> dict[str, Fetched]:
    """Bring these symbols, or all with fetch settings, up to date. A symbol's faults are in its `errors`.

    With `again`, whatever is not on disk is asked for, though it was fetched or found absent before.
    """
    wanted = [
        (symbol, own, own.fetch)
        for symbol, own in settings.symbols.items()
        if own.fetch and (not symbols or symbol in symbols)
    ]
    if not wanted:
        return {}
    from hfvol_dagster.fetch.client import Client  # the HTTP library loads only when there is something to fetch
    from hfvol_dagster.fetch.update import update

    with ExitStack() as stack:
        vendors = {options.vendor for _, _, options in wanted}
        clients = {vendor: stack.enter_context(closing(Client(vendor, settings.downloads))) for vendor in vendors}
        return {
            symbol: update(home, symbol, own, options, clients[options.vendor], progress or (lambda *_: None), again)
            for symbol, own, options in wanted
        }
