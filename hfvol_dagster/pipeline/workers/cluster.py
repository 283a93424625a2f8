"""The workers of a dask scheduler. It gives a dead worker's symbol to another, which finds the finished days fresh."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from hfvol_dagster.errors import SettingsError, WorkerError
from hfvol_dagster.pipeline.work import Work
from hfvol_dagster.pipeline.workers.base import Result, Workers, redeem

CONNECT_SECONDS = 15
# Long enough for a worker to be started again.
SECONDS_WITHOUT_WORKERS = 120


class ClusterWorkers(Workers):
    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = address
        self._client: Any = None

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            remedy = 'Install it with `pip install ".[dask]"` in the checkout, or remove the setting.'
            raise SettingsError("dask_scheduler needs the extra `dask`", remedy) from None
        try:
            return Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Start `dask scheduler`, or mend or remove dask_scheduler under [execution]."
            raise WorkerError(f"the dask scheduler at {self._address} cannot be reached ({error})", remedy) from None

    def each(self, task: Callable[[Work], Result], works: Sequence[Work]) -> Iterator[tuple[Work, Result | Exception]]:
        self._client = self._client or self._connect()
        running = {self._client.submit(redeem, self.ticket(task, work), pure=False): work for work in works}
        while running:
            for future in self._finished(list(running)):
                yield running.pop(future), self._result(future)

    def _finished(self, futures: list[Any]) -> list[Any]:
        from distributed import wait

        staffed = time.monotonic()
        while not (finished := [future for future in futures if future.done()]):
            with suppress(TimeoutError, CancelledError), self._client.as_current():
                wait(futures, timeout=2, return_when="FIRST_COMPLETED")
                continue
            try:
                staffed = time.monotonic() if self._client.nthreads() else staffed
            except Exception:
                raise self._lost() from None
            if time.monotonic() - staffed > SECONDS_WITHOUT_WORKERS:
                remedy = f"Start one with `dask worker {self._address}`, and run again."
                raise WorkerError(f"the dask scheduler has had no worker for {SECONDS_WITHOUT_WORKERS} s", remedy)
        return finished

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return WorkerError("several workers died at work on it", "See their logs; memory may have run out.")
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            return error

    def _lost(self) -> WorkerError:
        return WorkerError(f"the dask scheduler at {self._address} went away", "What was stored is whole: run again.")

    def close(self) -> None:
        if self._client:
            self._client.close()
