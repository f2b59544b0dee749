"""Saving and loading results."""

from dntpdp_milp.formats.gap_documents import GAP_KINDS, gap_document, gap_from_document
from dntpdp_milp.formats.instance import write_instance
from dntpdp_milp.formats.reading import load_json
from dntpdp_milp.formats.records import dumps
from dntpdp_milp.formats.results import result_document, result_from_document
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.runtime.files import PathLike, write_text

Result = Front | Operation | GapStudy | FrontGap


def save(item: Result | Network, path: PathLike) -> None:
    """Write a result, or a network as an instance, as versioned JSON.

    Args:
        item: a `Front`, `Operation`, `GapStudy`, `FrontGap` or `Network`.
        path: the file, which is whole or untouched.

    >>> from dntpdp_milp import read
    >>> save(read("case16ci"), "feeder.json")
    >>> read("feeder.json").sources
    ('1', '2', '3')
    """
    if isinstance(item, Network):
        write_instance(item, path)
    elif isinstance(item, Front | Operation):
        write_text(path, dumps(result_document(item)))
    elif isinstance(item, GapStudy | FrontGap):
        write_text(path, dumps(gap_document(item)))
    else:
        raise InputError(f"save takes a result or a network, not a {type(item).__name__}")


def load(path: PathLike) -> Result:
    """Open a saved result. Its claims are taken as they stand; `verify` checks them.

    Args:
        path: a JSON file of a `Front`, `Operation`, `GapStudy` or `FrontGap`, of any release. `read` opens networks.

    >>> from dntpdp_milp import Problem, operate, read
    >>> save(operate(Problem(read("case16ci"))), "best.json")
    >>> load("best.json").min_p
    27
    """
    document = load_json(path)
    if isinstance(document, dict) and document.get("kind") in GAP_KINDS:
        return gap_from_document(document, str(path))
    return result_from_document(document, str(path))
