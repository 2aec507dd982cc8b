"""A whole run, as the commands and the Python functions both make it."""

from collections.abc import Callable, Iterator

from vpcli.workflows.batch import Batch
from vpcli.workflows.results import Outcome, R


def outcomes_of(
    batch: Batch[R], on_warnings: Callable[[Outcome[R]], None] | None = None
) -> Iterator[Outcome[R]]:
    """The outcome of each file. After the last one, the report is written if there is to be one."""
    if batch.report is None:
        return batch.outcomes(on_warnings)
    from vpcli.workflows.report.page import with_report  # it imports Matplotlib

    return with_report(batch, batch.outcomes(on_warnings))
