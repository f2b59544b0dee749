"""Reading a feeder from a file or by a bundled instance's name."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dntpdp_milp.formats.instance import network_from_document
from dntpdp_milp.model.network import Existing, Network
from dntpdp_milp.runtime.files import PathLike


def load_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_bytes())


def read(feeder: PathLike, *, sources: Sequence[str] | None = None, existing: Existing = "all") -> Network:
    path = Path(feeder)
    if not path.exists():
        path = Path(__file__).parents[2] / "instances" / f"{feeder}.json"
    network = network_from_document(load_json(path), str(feeder)).with_existing(existing)
    return network if sources is None else replace(network, sources=tuple(sources))
