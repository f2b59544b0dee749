"""The project's own JSON format for a network."""

from typing import Any

from dntpdp_milp.formats.records import decode, dumps, encode, require_format, require_object
from dntpdp_milp.model.network import Network
from dntpdp_milp.runtime.files import PathLike, write_text

FORMAT = 1


def network_document(network: Network) -> dict[str, Any]:
    fields = encode(network, brief=True)
    tables = {key: fields.pop(key) for key in ("buses", "lines")}
    return {"format": FORMAT, "kind": "instance", **fields, **tables}


def network_from_document(document: Any, place: str) -> Network:
    fields = dict(require_object(document, place))
    require_format(fields, FORMAT, place)
    del fields["format"]
    fields.pop("kind", None)
    return decode(Network, fields, place)


def write_instance(network: Network, path: PathLike) -> None:
    write_text(path, dumps(network_document(network)))
