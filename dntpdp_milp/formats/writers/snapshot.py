"""The network as it would stand after one plan or operation: what every export writes."""

from dataclasses import asdict, dataclass
from typing import Any

from dntpdp_milp.core.circuit import Circuit, describe
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.results import Front, Operation, Plan

Record = dict[str, Any]


@dataclass(frozen=True)
class Written:
    """A file's content, and what its user should know about it."""

    content: str | bytes
    remarks: tuple[str, ...] = ()


class Snapshot:
    def __init__(self, result: Front | Operation, item: Plan | Operation) -> None:
        new_lines = item.new_lines if isinstance(item, Plan) else ()
        self.circuit = Circuit(result.problem.network, new_lines, result.problem.new_line_data)
        self.network = self.circuit.network
        self.closed = frozenset(item.closed_lines)
        self.sources = item.sources
        self.outages = result.problem.outages

    def bus_records(self) -> list[Record]:
        return [{"id": bus.id, "source": bus.id in self.sources} | asdict(bus) for bus in self.network.buses]

    def line_records(self) -> list[Record]:
        records = []
        for line, branch in self.circuit.branches.items():
            data = asdict(branch)
            record = {
                "from": data.pop("from_bus"),
                "to": data.pop("to_bus"),
                "status": int(line in self.closed),
            }
            del data["closed"]
            assumed = " ".join(name for name, value in data.items() if value != getattr(line, name))
            data["live_end"] = self.live_end(line)
            record |= {"new": self.circuit.is_new(line), "change": self._change(line)}
            records.append(record | data | {"assumed": assumed or None})
        return records

    def live_end(self, line: Line) -> str | None:
        """Where the line stays connected, if it is open."""
        return None if line in self.closed or line.id in self.outages else line.live_end

    def electrical_lines(self, format_name: str) -> tuple[list[Line], list[str]]:
        """The lines for a format that needs electrical data, and remarks. Only open ones may be left out."""
        unfit, lines = self.circuit.unfit_lines(), list(self.circuit.branches)
        if obstacle := self.circuit.lack_of_voltages() or describe(
            [x for x in lines if x in self.closed], unfit
        ):
            raise InputError(
                f"cannot export to {format_name}: {obstacle}. GraphML and CSV need no electrical data"
            )
        remarks = [f"open lines are left out: {describe(lines, unfit)}"] if unfit else []
        return [line for line in lines if line not in unfit], remarks

    def _change(self, line: Line) -> str | None:
        if self.circuit.is_new(line):
            return "build"
        if line.id in self.outages:
            return "outage"
        return None if line.closed == (line in self.closed) else "open" if line.closed else "close"


def used_columns(records: list[Record], always: int) -> list[str]:
    """The first `always` keys, and the others that hold a value somewhere."""
    keys = list(records[0]) if records else []
    return keys[:always] + [key for key in keys[always:] if any(row[key] is not None for row in records)]
