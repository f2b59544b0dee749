"""A network with the choices that turn it into an optimisation problem."""

from dataclasses import KW_ONLY, InitVar, asdict, dataclass, replace
from typing import Any, Literal, get_args

from dntpdp_milp.model.errors import InputError, name_some, require_choice
from dntpdp_milp.model.network import Line, Network, Radiality, with_unique_ids
from dntpdp_milp.model.numbers import require_finite, require_positive, require_whole
from dntpdp_milp.model.scenarios import Scenario, checked_scenarios

Distance = Literal["hops", "length", "resistance"]
Weight = Literal["buses", "load"]
Objective = Literal["min-p", "losses"]

COST_RESOLUTION = 1e-6
# Unless the user says otherwise, losses this near to their bound are optimal.
TOLERANCE_PERCENT = 0.01
_DISTANCE_UNITS = {"hops": "hops", "length": "km", "resistance": "ohm"}


@dataclass(frozen=True, kw_only=True)
class NewLineData:
    """Electrical data for new lines that state none. What is None comes from the existing lines.

    Attributes:
        length_km: the length. Default: the straight line between the buses, else the median length.
        r_ohm_per_km, x_ohm_per_km: resistance and reactance.
        b_us_per_km: charging, in microsiemens.
        rating_kva: the rating.

    >>> NewLineData(r_ohm_per_km=0.16, rating_kva=6000).rating_kva
    6000.0
    """

    length_km: float | None = None
    r_ohm_per_km: float | None = None
    x_ohm_per_km: float | None = None
    b_us_per_km: float | None = None
    rating_kva: float | None = None

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            what, per_km = f"--new-{name.replace('_', '-')}", name.endswith("per_km")
            if value is not None:
                number = require_finite(what, value, 0.0) if per_km else require_positive(what, value)
                object.__setattr__(self, name, number)


class _Suggested(int):
    """Unlike a small `int`, an object of its own."""


@dataclass(frozen=True)
class Problem:
    """What to optimise. The defaults are the paper's problem.

    An attribute that was not given reads as its default. `dataclasses.replace` works such defaults out again.

    Attributes:
        network: the feeder, from `read`.
        add: K, the most lines in a plan. Default: the instance's K, unless there is a `budget`.
        radiality: `tree` or `forest`. Default: the network's; placing sources uses `tree`.
        place_sources: choose this many sources for each plan, in place of the network's.
        source_sites: the buses where a source may be placed. Default: all.
        candidates: the lines that may be built. Default: every absent bus pair. `"ties"` takes the ties out
            of the network and makes them the candidates.
        max_length_km: drop longer candidates. A missing length is the straight line between the buses.
        budget: the most that a plan may cost.
        cost_per_km, r_ohm_per_km: fill in a candidate's missing cost or resistance from its length.
        max_new_per_bus: the most new lines that may end at one bus.
        distance: what a line adds to a path in minP: `hops`, `length` or `resistance`.
        weight: whether minP counts `buses` alike, or by their `load`.
        distance_resolution: each line's km or ohm is rounded to a multiple of this.
        load_resolution: each load's kW is rounded to a multiple of this.
        new_line_data: the impedance and rating of new lines, where a candidate states none.
        outages: lines out of service, by id or as `A-B` (`operate` only).
        ratings: respect line ratings and source capacities, by a linear rule that needs no impedances.
        new_kv: keep only the candidates at this nominal voltage.
        min_voltage_pu, max_voltage_pu, max_loading_percent: limits on the AC power flow.
        scenarios: states of load and generation. One configuration must hold in all of them.
        objective: `min-p`, or the AC `losses`, as a mean over the scenarios' hours (`operate` only).
        max_switching: the most lines that may leave today's state (`operate` only).
        shed_load: if not every bus can be supplied, leave the least load dark (`operate` only).

    References:
        Li et al., *Mathematics* 12(13), 1998, 2024.

    >>> from dntpdp_milp import read
    >>> problem = Problem(read("case33bw"), add=2, distance="resistance", weight="load", min_voltage_pu=0.93)
    >>> problem.min_p_unit, problem.min_p_scale
    ('kW·ohm', 0.0001)
    """

    network: Network
    _: KW_ONLY
    add: int | None = None
    radiality: Radiality | None = None
    place_sources: int | None = None
    source_sites: tuple[str, ...] | None = None
    candidates: tuple[Line, ...] | Literal["ties"] | None = None
    max_length_km: float | None = None
    budget: float | None = None
    cost_per_km: float | None = None
    r_ohm_per_km: float | None = None
    max_new_per_bus: int | None = None
    distance: Distance = "hops"
    weight: Weight = "buses"
    distance_resolution: float = 0.001
    load_resolution: float = 0.1
    outages: tuple[str, ...] = ()
    ratings: bool = False
    new_line_data: NewLineData = NewLineData()
    new_kv: float | None = None
    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None
    max_loading_percent: float | None = None
    scenarios: tuple[Scenario, ...] = ()
    objective: Objective = "min-p"
    max_switching: int | None = None
    shed_load: bool = False
    # For each field that was worked out: (what was given, what it became). `replace` hands this on.
    _derived: InitVar[dict[str, tuple[object, object]] | None] = None

    def __post_init__(self, _derived: dict[str, tuple[object, object]] | None) -> None:
        if not isinstance(self.network, Network):
            raise InputError(
                f"a problem needs a Network, not a {type(self.network).__name__}: call read first"
            )
        if not isinstance(self.new_line_data, NewLineData):
            raise InputError(f"new_line_data must be a NewLineData, not {self.new_line_data!r:.40}")
        self._restore(_derived or {})
        self._settle_candidates()
        self._settle_numbers()
        self._settle_sources()
        names = [self.outages] if isinstance(self.outages, str) else self.outages
        self._set("outages", tuple(dict.fromkeys(self.network.find_line(name).id for name in names)))
        self._settle_limits()
        self._require_supply()

    @property
    def has_ac_limits(self) -> bool:
        return (self.min_voltage_pu, self.max_voltage_pu, self.max_loading_percent) != (None, None, None)

    @property
    def needs_flows(self) -> bool:
        """Whether a configuration is judged by its AC power flow."""
        return self.has_ac_limits or self.objective == "losses"

    @property
    def listed_candidates(self) -> tuple[Line, ...] | None:
        return None if isinstance(self.candidates, str) else self.candidates

    @property
    def min_p_unit(self) -> str:
        """The unit of `min_p * min_p_scale`."""
        unit = _DISTANCE_UNITS[self.distance]
        return f"kW·{unit}" if self.weight == "load" else unit

    @property
    def distance_unit(self) -> str:
        return _DISTANCE_UNITS[self.distance]

    @property
    def distance_scale(self) -> float:
        """The resolution of distances, in `distance_unit`."""
        return 1.0 if self.distance == "hops" else self.distance_resolution

    @property
    def min_p_scale(self) -> float:
        """What a `min_p` of 1 stands for, in `min_p_unit`."""
        return float(f"{self.distance_scale * (self.load_resolution if self.weight == 'load' else 1):.12g}")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _derive(self, name: str, value: object) -> None:
        """`value` must be a new object: its identity tells it from an equal one that a user gives later."""
        vars(self)["_derived"][name] = (getattr(self, name), value)
        self._set(name, value)

    def _restore(self, derived: dict[str, tuple[Any, Any]]) -> None:
        given = {name: was for name, (was, became) in derived.items() if getattr(self, name) is became}
        # A list or network made from the one without the ties stands by itself.
        if "candidates" in given and "network" not in given and not self.network.ties:
            del given["candidates"]
        elif "network" in given and "candidates" not in given:
            listed = self.candidates if isinstance(self.candidates, list | tuple) else ()
            if any(line in derived["candidates"][1] for line in listed):
                del given["network"]
        vars(self).update(given, _derived={})

    def _settle_numbers(self) -> None:
        require_choice("distance", self.distance, get_args(Distance))
        require_choice("weight", self.weight, get_args(Weight))
        for name, what, least in (
            ("add", "K, the number of lines to add,", 0),
            ("place_sources", "the number of sources to place", 1),
            ("max_new_per_bus", "the cap on new lines per bus", 0),
            ("max_switching", "the most lines to switch", 0),
        ):
            if getattr(self, name) is not None:
                self._set(name, require_whole(what, getattr(self, name), least))
        if self.add is None and self.budget is None and (suggested := self.network.default_add) is not None:
            listed = self.listed_candidates
            self._derive("add", _Suggested(suggested if listed is None else min(suggested, len(listed))))
        for name in ("max_length_km", "budget", "cost_per_km", "r_ohm_per_km"):
            if getattr(self, name) is not None:
                self._set(name, require_finite(name, getattr(self, name), 0.0))
        for name in ("distance_resolution", "load_resolution"):
            self._set(name, require_positive(name, getattr(self, name)))

    def _settle_candidates(self) -> None:
        if self.candidates is None:
            return
        if isinstance(self.candidates, str):
            require_choice("candidates, unless a list of lines,", self.candidates, ["ties"])
            lines, settle = self.network.ties, self._derive
            self._derive("network", self.network.with_existing("closed"))
        else:
            lines = tuple(line if isinstance(line, Line) else Line(*line) for line in self.candidates)
            settle = self._set
        for line in lines:
            self.network.require_ends(line)
        built = (line if line.closed else replace(line, closed=True) for line in lines)
        settle("candidates", with_unique_ids(built, (line.id for line in self.network.lines)))

    def _settle_sources(self) -> None:
        network = self.network
        if self.radiality is not None:
            require_choice("radiality", self.radiality, get_args(Radiality))
        if self.radiality == "forest" and (self.place_sources or 0) > 1:
            raise InputError("placing several sources uses tree radiality, not forest")
        radiality = "tree" if self.place_sources else self.radiality or network.default_radiality
        if radiality != self.radiality:
            self._derive("radiality", "".join(list(radiality)))
        if self.place_sources is None:
            if self.source_sites is not None:
                raise InputError("source sites apply only when sources are placed (--place-sources)")
            if not network.sources:
                raise InputError(
                    "the feeder has no source bus: name it with --sources, or use --place-sources"
                )
            return
        if self.source_sites is not None:
            self._set("source_sites", network.known_buses("source site", self.source_sites))
        sites = len(network.buses if self.source_sites is None else self.source_sites)
        if self.place_sources > sites:
            raise InputError(f"cannot place {self.place_sources} sources on {sites} buses")

    def _settle_limits(self) -> None:
        require_choice("the objective", self.objective, get_args(Objective))
        for name in ("new_kv", "min_voltage_pu", "max_voltage_pu", "max_loading_percent"):
            if getattr(self, name) is not None:
                self._set(name, require_positive(name, getattr(self, name)))
        lowest, highest = self.min_voltage_pu, self.max_voltage_pu
        if beyond := [pu for pu in (lowest, highest) if pu is not None and not 0.25 <= pu <= 2]:
            raise InputError(
                f"a voltage limit is in per unit, between 0.25 and 2, such as 0.95; not {beyond[0]:g}"
            )
        if lowest is not None and highest is not None and lowest > highest:
            raise InputError(f"the least voltage, {lowest:g} pu, is above the greatest, {highest:g} pu")
        self._set(
            "scenarios", checked_scenarios(() if self.scenarios is None else self.scenarios, self.network)
        )
        if self.shed_load and self.place_sources:
            raise InputError("shedding load needs given sources: name them with --sources")
        sources = self.place_sources or len(self.network.sources)
        if (self.needs_flows or self.shed_load) and self.radiality == "tree" and sources > 1:
            what = "AC limits and losses need" if self.needs_flows else "shedding load needs"
            remedy = (
                "place one source, or name several with --sources and use --radiality forest"
                if self.place_sources
                else "use --radiality forest"
            )
            raise InputError(f"{what} one source in each tree, but {sources} would share one; {remedy}")

    def _require_supply(self) -> None:
        network = self.network
        if self.place_sources is None and (cut_off := network.unreached(network.sources)):
            raise InputError(
                f"no path to a source from buses {name_some(cut_off)}; --drop-islands leaves them out"
            )
        first = network.buses[0].id
        if self.radiality == "tree" and (apart := network.unreached([first])):
            advice = "" if self.place_sources else "; --radiality forest runs one tree per source"
            raise InputError(
                f"one spanning tree needs a connected network, but there is no path from bus {first} "
                f"to buses {name_some(apart)}{advice}"
            )
