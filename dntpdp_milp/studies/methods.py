"""The methods of a study: built-in ones by name, and users' functions."""

import contextlib
import hashlib
import inspect
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from dntpdp_milp.core.rules import rules_of
from dntpdp_milp.methods import registry
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import free_id
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.studies.answers import judge_answer
from dntpdp_milp.studies.trials import Trial

Heuristic = Callable[..., Any]
Method = str | Heuristic
Methods = Method | Iterable[Method] | Mapping[str, Method]


def labelled_methods(methods: Methods | None, problems: Sequence[Problem]) -> dict[str, Method]:
    """The methods by their labels. One that cannot run on these problems is refused now."""
    if methods is None:
        rules = {"ddh" if problem.place_sources else "wroh" for problem in problems}
        methods = [*(rules if len(rules) == 1 else ()), "ga", "de", "pso"]
        if not all(rules_of(problem) <= registry.OPERATE["ga"].honours for problem in problems):
            methods = ["exchange"]
    if isinstance(methods, Mapping):
        labelled = {str(label): method for label, method in methods.items()}
    else:
        labelled = {}
        for method in (
            methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        ):
            if not isinstance(method, str) or labelled.get(method) != method:
                labelled[free_id(_default_label(method), set(labelled))] = method
    if not labelled:
        raise InputError("name at least one method")
    for label, method in labelled.items():
        if callable(method):
            _require_signature(label, method)
        else:
            _require_built_in(method, problems)
    return labelled


def fingerprint(method: Method) -> str:
    """What a checkpoint knows a method by, so that an edited function does not inherit old results."""
    if isinstance(method, str):
        return method
    function = inspect.unwrap(getattr(method, "func", method))
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    bound = [*getattr(method, "args", ()), *getattr(method, "keywords", {}).items()]
    plain = [repr(value) for value in (*bound, *(getattr(function, "__defaults__", None) or ()))]
    return hashlib.sha256(
        repr([_essence(code), [x for x in plain if " at 0x" not in x]]).encode()
    ).hexdigest()


def try_heuristic(heuristic: Heuristic, problem: Problem, seed: int) -> Trial:
    """Call a user's function in this thread. Only Ctrl-C gets past; any other failure is its result."""
    keywords = {"seed": seed} if _takes_seed(heuristic) else {}
    started = time.perf_counter()
    try:
        with _interruptible():
            answer = heuristic(problem, **keywords)
            if isinstance(answer, Iterator):  # a generator has done no work yet
                answer = list(answer)
        seconds = round(time.perf_counter() - started, 6)
        judged = judge_answer(problem, answer)
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{type(error).__name__}: {error!s:.200} ({Path(frame.filename).name}, line {frame.lineno})"
        return Trial(None, round(time.perf_counter() - started, 6), f"crashed: {cause}")
    return Trial.of(judged, seconds)


def _default_label(method: object) -> str:
    if isinstance(method, str):
        return method
    function = getattr(method, "func", method)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _essence(constant: Any) -> Any:
    """Code without its file, line numbers or hash order."""
    if inspect.iscode(constant):
        return [constant.co_code, constant.co_names, [_essence(inner) for inner in constant.co_consts]]
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def _takes_seed(heuristic: Heuristic) -> bool:
    try:
        return "seed" in inspect.signature(heuristic).parameters
    except (TypeError, ValueError):
        return False


def _require_signature(label: str, heuristic: Heuristic) -> None:
    try:
        signature = inspect.signature(heuristic)
    except (TypeError, ValueError):  # compiled functions may have none
        return
    try:
        signature.bind(None, **{"seed": 0} if _takes_seed(heuristic) else {})
    except TypeError as error:
        raise InputError(f"the method {label} must take (problem) or (problem, seed): {error}") from None


def _require_built_in(method: str, problems: Sequence[Problem]) -> None:
    for problem in problems:
        registry.choose(registry.OPERATE, method, problem, "--methods")


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """A user's function polls no stop flag, so signals have to raise inside it."""
    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                restore.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield
