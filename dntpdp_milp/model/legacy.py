"""Fronts of release 1.0, whose T took lines with no switch for switchable."""

from collections.abc import Mapping
from typing import Any

# Such a front gets this note when it is opened, and is known by it once it is saved again.
SWITCHES_IGNORED = (
    "This front is of release 1.0, which took lines with no switch for switchable. "
    "Solve again to count only what switching reaches."
)


def ignores_switches(document: Mapping[str, Any]) -> bool:
    """That release wrote every option that it had, and it had no objective."""
    problem, notes = document.get("problem"), document.get("notes")
    is_old = isinstance(problem, dict) and "outages" in problem and "objective" not in problem
    return document.get("kind") == "front" and (
        is_old or (isinstance(notes, list) and SWITCHES_IGNORED in notes)
    )
