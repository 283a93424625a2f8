"""What `hfvol add` has to tell."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from hfvol_dagster.errors import HfvolError
from hfvol_dagster.report.words import counted, some_of

MOST_ERRORS = 10


@dataclass
class AddSummary:
    """What was added, and how its files were read. It is filled along the way, so that it outlasts an exception."""

    symbols: list[str] = field(default_factory=list)
    """Those that got files."""
    lines: list[str] = field(default_factory=list)
    """What the command prints: the format, zone, decisions, first rows and warnings."""
    errors: list[HfvolError] = field(default_factory=list)

    def faults(self) -> Iterator[str]:
        """Each error once, with the first file that has it."""
        alike: dict[tuple[str, str], dict[str, HfvolError]] = defaultdict(dict)
        for error in self.errors:
            alike[error.problem, error.remedy].setdefault(str(error.file), error)
        groups = [list(own.values()) for own in alike.values()]
        for first, *others in groups[:MOST_ERRORS]:
            likewise = f" Likewise {some_of([str(error.file) for error in others])}." if others else ""
            yield f"Error: {first}{likewise}"
        if rest := [str(error.file or error.problem) for own in groups[MOST_ERRORS:] for error in own]:
            yield f"Error: {counted(len(rest), 'more error')}: {', '.join(rest)}"

    def __repr__(self) -> str:
        return "\n".join([*self.lines, *self.faults()])
