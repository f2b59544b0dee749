"""Problems that once went wrong. They are stored, since a seed draws another one when a generator changes."""

import json
from pathlib import Path

from dntpdp_milp.formats.results import problem_from_document

FOLDER = Path(__file__).parents[1] / "samples" / "regressions"


def regression(name):
    """The problem, and its results by enumeration."""
    case = json.loads((FOLDER / f"{name}.json").read_text())
    network = {"format": 1, **case["network"], "buses": case["buses"], "lines": case["lines"]}
    return problem_from_document({**case["options"], "network": network}, name), case["expected"]
