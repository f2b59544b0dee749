"""What the user says about a feeder file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dntpdp_milp.formats.units import UNITS, unit_named
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.numbers import require_positive
from dntpdp_milp.runtime.files import PathLike


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read` that the format readers need."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    buses: PathLike | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    base_kv: float | None = None
    base_mva: float | None = None
    bus_names: bool = False
    switches_only: bool = False
    ties: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("--decimal", self.decimal, ("point", "comma"))
        for name, flag in (("base_kv", "--base-kv"), ("base_mva", "--base-mva")):
            if getattr(self, name) is not None:
                require_positive(flag, getattr(self, name))
        for name in ("columns", "units"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(f"{name} must be a dictionary, not {getattr(self, name)!r}")
        object.__setattr__(self, "columns", {role: str(name) for role, name in self.columns.items()})
        object.__setattr__(self, "units", {what: _unit(what, unit) for what, unit in self.units.items()})


def _unit(quantity: str, text: str) -> str:
    require_choice("a quantity in --units", quantity, UNITS)
    unit = unit_named(quantity, str(text)) or text
    require_choice(f"the unit of {quantity}", unit, UNITS[quantity])
    return unit
