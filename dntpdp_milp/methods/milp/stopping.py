"""Leaving a model half built when the run must stop."""

from dntpdp_milp.model.errors import NoResultError
from dntpdp_milp.runtime.control import Control


class OutOfTime(NoResultError):
    """The time limit or an interrupt came before the answer."""


def require_time(control: Control) -> None:
    if control.should_stop():
        raise OutOfTime("stopped before the model was solved")
