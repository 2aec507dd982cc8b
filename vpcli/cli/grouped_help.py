"""A command whose --help lists its options under headings."""

from collections.abc import Mapping, Sequence
from typing import Any

from typer.core import TyperCommand


def in_groups(groups: Mapping[str, Sequence[str]]) -> type[TyperCommand]:
    """A class of command whose help lists the options under headings.

    ``groups`` has the names of the parameters under each heading. The last takes all others.
    """

    class Grouped(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
            rows = {title: [records.pop(name) for name in names] for title, names in groups.items()}
            rows[list(groups)[-1]] += filter(None, records.values())
            for title, listed in rows.items():
                with formatter.section(title):
                    formatter.write_dl(listed)

    return Grouped
