"""How failures reach Dagster. An asset or partition turns red only through a run of its own that fails."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import dagster as dg

from hfvol_dagster.defs.liveness import alive
from hfvol_dagster.defs.project import QUIET_CONSOLE
from hfvol_dagster.defs.sqlite import reusing_connections
from hfvol_dagster.errors import HfvolError
from hfvol_dagster.home import Home

# On a run that only shows the failure of another, with the reason.
FAILED_IN = "hfvol/failed_in"
LONGEST_REASON = 2000


def show_failure(
    context: dg.OpExecutionContext, job: dg.JobDefinition, errors: Sequence[str], tags: Mapping[str, str]
) -> None:
    """Turn a job's assets red, by a run that fails at once with these errors of the present run."""
    reason = f"Failed in run {context.run.run_id}. " + "\n".join(errors)[:LONGEST_REASON]
    job.execute_in_process(QUIET_CONSOLE, context.instance, raise_on_error=False, tags={**tags, FAILED_IN: reason})


@contextmanager
def asset_step(context: dg.AssetExecutionContext, home: Home) -> Iterator[None]:
    """Mark an asset's run as under way, and turn hfvol's errors into failures. A run of `show_failure` ends here."""
    # Running such a run again from the UI computes as usual.
    if FAILED_IN in context.run.tags and not context.run.parent_run_id:
        raise dg.Failure(context.run.tags[FAILED_IN], allow_retries=False)
    try:
        with alive(home, context.run.run_id), reusing_connections(home):
            yield
    except HfvolError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
