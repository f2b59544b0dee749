"""What to tell a user whose table cannot be settled: a command that has been tried on the file."""

import os
import shlex
import subprocess
from collections.abc import Callable, Mapping
from typing import Any

from dntpdp_milp.formats.draft import Draft, Keywords, Unsettled
from dntpdp_milp.formats.ties import likely_sources, likely_ties, loop_closers
from dntpdp_milp.model.errors import FOR_PYTHON, InputError
from dntpdp_milp.model.network import Network

_MOST_TRIALS = 5
_BLANKS = {"NAME": "a sheet", "N": "a column number", "BUS": "the source bus", "ROWS": "the rows of the ties"}
Trial = Callable[[Keywords], tuple[Network, Draft]]


def advice_for(error: Unsettled, path: str, given: Keywords, trial: Trial) -> list[str]:
    """The lines to print below the error. What the file does not show is left blank, never guessed."""
    if not (error.preview and error.proposal):
        return error.preview
    keywords, network = _settled(_merged(given, error.proposal), trial)
    stated = [
        value for name in ("sheet", "sources", "ties") if (value := keywords.get(name)) != given.get(name)
    ]
    used = {*keywords.get("columns", {}).values(), *(x[0] if isinstance(x, list) else x for x in stated)}
    blanks = [f"{meaning} for {blank}" for blank, meaning in _BLANKS.items() if blank in used]
    lines = [*error.preview, f"Try this, with {' and '.join(blanks)}:" if blanks else "Try this:"]
    lines += [f"  {_command(path, keywords)}", FOR_PYTHON + _call(path, keywords)]
    if network is None:
        return lines
    if not given.get("sources") and keywords.get("sources") not in (None, ["BUS"]):
        ties = ", and the ties to be the rows that close loops" * (
            keywords["ties"] not in (given["ties"], "ROWS")
        )
        lines.append(f"It takes the source to be where the lines start{ties}.")
    lacking = ["r=N,x=N"] * all(line.r_ohm is None for line in network.lines)
    lacking += ["load=N,reactive=N"] * all(bus.load_kw is None for bus in network.buses)
    if lacking:
        lines.append(
            f"For more data, add to its columns {','.join(lacking)}; for a table of buses, bus=N too."
        )
    return lines


def _merged(keywords: Keywords, proposal: Keywords) -> Keywords:
    return (
        keywords | proposal | {"columns": {**(keywords.get("columns") or {}), **proposal.get("columns", {})}}
    )


def _settled(keywords: Keywords, trial: Trial) -> tuple[Keywords, Network | None]:
    """Follow the reader's proposals until it has none, then name the sources and the ties."""
    network = None
    for _ in range(_MOST_TRIALS):
        network = None
        if "N" in keywords["columns"].values() or keywords["sheet"] == "NAME":
            break
        try:
            network, draft = trial(keywords)
            proposal = draft.proposal
        except InputError as error:
            proposal = error.proposal if isinstance(error, Unsettled) else {}
        if _merged(keywords, proposal) == keywords:
            break
        keywords = _merged(keywords, proposal)
    if network is None:
        return keywords | {"sources": keywords.get("sources") or ["BUS"]}, None
    sources = network.sources or likely_sources(network.lines)
    if not network.sources:
        keywords = keywords | {"sources": list(sources) or ["BUS"]}
    if draft.lacks_status and not keywords.get("ties") and loop_closers(network.lines, sources):
        keywords = keywords | {"ties": likely_ties(network.lines, sources) or "ROWS"}
    return keywords, network


def _stated(keywords: Keywords) -> Keywords:
    return {k: v for k, v in keywords.items() if v not in (None, False, {}) and (k, v) != ("existing", "all")}


def _call(path: str, keywords: Keywords) -> str:
    return f"read({', '.join([repr(path), *(f'{k}={v!r}' for k, v in _stated(keywords).items())])})"


def _command(path: str, keywords: Keywords) -> str:
    words = ["dntpdp", "info", os.path.join(".", path) if path.startswith("-") else path]  # noqa: PTH118
    for name, value in _stated(keywords).items():
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(_argument(value))
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _argument(value: Any) -> str:
    """A list is one row of CSV, as the command line splits it."""
    if isinstance(value, Mapping):
        value = [f"{key}={item}" for key, item in value.items()]
    if not isinstance(value, list):
        return str(value)
    return ",".join('"' + x.replace('"', '""') + '"' if "," in x or '"' in x else x for x in value)
