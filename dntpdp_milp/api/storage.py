"""Saving and loading results."""

from dntpdp_milp.formats.instance import write_instance
from dntpdp_milp.formats.reading import load_json
from dntpdp_milp.formats.records import dumps
from dntpdp_milp.formats.results import result_document, result_from_document
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.runtime.files import PathLike, write_text


def save(item: Front | Operation | Network, path: PathLike) -> None:
    """Write a result, or a network as an instance, as versioned JSON. The file is whole or untouched."""
    if isinstance(item, Network):
        write_instance(item, path)
    else:
        write_text(path, dumps(result_document(item)))


def load(path: PathLike) -> Front | Operation:
    """Open a saved result of `solve` or `operate`. Its claims are taken as they stand; `verify` checks them."""
    return result_from_document(load_json(path), str(path))
