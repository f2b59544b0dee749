"""A network while it is being read."""

from collections.abc import Iterable
from typing import Any

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.options import ReadOptions
from dntpdp_milp.formats.text import decode_text, located, looks_western, parse_json
from dntpdp_milp.model.errors import InputError, as_raised, name_some
from dntpdp_milp.model.network import Bus, Coordinates, Line, Network

Keywords = dict[str, Any]
# No distribution feeder carries this much: such a file has kW in the MW column.
_MOST_MW_PER_KV = 50


class Unsettled(InputError):
    """A table that needs options. `proposal` holds keywords of `read` to try, `preview` the file's first rows."""

    def __init__(self, message: str, proposal: Keywords | None = None) -> None:
        super().__init__(message)
        self.proposal = proposal or {}
        self.preview: list[str] = []


def _tidy(fields: dict[str, Any]) -> dict[str, Any]:
    """Remove the rounding noise of unit conversions: 0.06 MW is 60 kW, not 59.99999999999999."""
    return {
        name: float(f"{value:.13g}") + 0.0 if isinstance(value, float) else value
        for name, value in fields.items()
    }


class Draft:
    """What a reader has found so far, and what it assumed or doubts.

    `aliases` are other names by which the user may know a bus. `takes_options` is false for a file to which
    the reading options do not apply, so that no message recommends them. `lacks_status` is set for a table that
    marks no ties, `dropped_rows` are the rows of lines that were left out, and `proposal` holds keywords of
    `read` that would take in more of the file.
    """

    def __init__(self, options: ReadOptions, takes_options: bool = True) -> None:
        self.options = options
        self.buses: dict[str, dict[str, Any]] = {}
        self.lines: list[Line] = []
        self.sources: list[str] = []
        self.aliases: dict[str, str] = {}
        self.coordinates: Coordinates = "schematic"
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.kind = "instance"
        self.lacks_status = False
        self.dropped_rows: set[int] = set()
        self.proposal: Keywords = {}
        self.takes_options = takes_options
        self._guessed_encoding = False

    def note(self, text: str, names: Iterable[object] | None = None) -> None:
        """Record an assumption; with `names`, only if there are any."""
        self.notes += _remark(text, names)

    def warn(self, text: str, names: Iterable[object] | None = None) -> None:
        self.warnings += _remark(text, names)

    def advice(self, edit: str, option: str) -> str:
        return f"{edit}, or give {option}" if self.takes_options else edit

    def doubt_megawatts(self, load_mw: float, highest_kv: float, remedy: str = "") -> None:
        if 0 < highest_kv < 50 and load_mw > _MOST_MW_PER_KV * highest_kv:
            self.warn(
                f"a load of {load_mw:g} MW at {highest_kv:g} kV: does the file give kW where MW belong?{remedy}"
            )

    def decode(self, data: bytes, encoding: str | None = None) -> str:
        text, guessed = decode_text(data, self.options.encoding or encoding)
        self._guessed_encoding |= guessed
        return text

    def parse_json(self, data: bytes) -> Any:
        text = self.decode(data)
        try:
            return parse_json(text)
        except InputError as error:
            advice = "; the file is not UTF-8, so --encoding may help" if self._guessed_encoding else ""
            raise InputError(f"{as_raised(error)}{advice}") from None

    def bus(self, bus_id: str, **fields: Any) -> dict[str, Any]:
        """Add a bus if it is new, and set the fields that are not None."""
        bus = self.buses.setdefault(bus_id, {})
        limits.require_at_most(len(self.buses), limits.MAX_BUSES, "buses")
        bus.update((name, value) for name, value in fields.items() if value is not None)
        return bus

    def add_to_bus(self, bus_id: str, **amounts: float) -> None:
        bus = self.bus(bus_id)
        for name, amount in amounts.items():
            bus[name] = bus.get(name, 0.0) + amount

    def add_line(self, from_bus: str, to_bus: str, **fields: Any) -> None:
        if fields.get("kind", "line") != "line" and fields.get("length_km") is None:
            fields["length_km"] = 0.0
        fields["id"] = fields.get("id") or f"{from_bus}-{to_bus}"
        self.lines.append(Line(from_bus, to_bus, **_tidy(fields)))
        limits.require_at_most(len(self.lines), limits.MAX_LINES, "lines")

    def check_encoding(self, labels: Iterable[str]) -> None:
        """A guessed code page matters only if it reaches a label."""
        if not self._guessed_encoding:
            return
        advice = self.advice("save it as UTF-8", "--encoding, such as cp1250, cp1251, gbk or shift_jis")
        affected = [label for label in labels if not label.isascii()]
        if doubtful := [label for label in affected if not looks_western(label)]:
            raise InputError(
                f"the file is not UTF-8, and its code page decides labels such as {doubtful[0]!r}; {advice}"
            )
        if affected:
            self.warn(
                f"the file is not UTF-8, so labels such as {affected[0]!r} were read as Windows-1252; "
                f"if they look wrong, {advice}"
            )

    def network(self, name: str) -> Network:
        self.check_encoding([*self.buses, *(line.id for line in self.lines)])
        for load in ("load_kw", "load_kvar"):
            if any(load in bus for bus in self.buses.values()):
                for bus in self.buses.values():
                    bus.setdefault(load, 0.0)
        return Network(
            tuple(Bus(bus_id, **_tidy(fields)) for bus_id, fields in self.buses.items()),
            tuple(self.lines),
            tuple(self.sources),
            name=name,
            coordinates=self.coordinates,
            notes=tuple(dict.fromkeys(self.notes)),
            warnings=tuple(dict.fromkeys(self.warnings)),
        )

    def names_as_ids(self, names: dict[str, str], asked_by_file: bool = False) -> dict[str, str]:
        """Each bus's label: with --bus-names its name, else its own id."""
        if not (self.options.bus_names or asked_by_file):
            return {bus: bus for bus in names}
        with located("--bus-names"):
            if unnamed := [bus for bus, name in names.items() if not name]:
                raise InputError(f"these buses have no name: {name_some(unnamed)}")
            owner = {name: bus for bus, name in names.items()}
            if shared := {name: None for bus, name in names.items() if owner[name] != bus}:
                raise InputError(f"several buses share a name: {name_some(shared)}")
        return names


def _remark(text: str, names: Iterable[object] | None) -> list[str]:
    if names is None:
        return [text]
    listed = list(dict.fromkeys(names))
    return [f"{text}: {name_some(listed)}"] if listed else []
