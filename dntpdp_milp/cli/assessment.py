"""The options and table columns of a planner's figures and power flows."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from dntpdp_milp.cli.options import option
from dntpdp_milp.model.problem import NewLineData

if TYPE_CHECKING:
    from dntpdp_milp.assessment.indicators import Result
    from dntpdp_milp.runtime.control import Progress

_PANEL = "Indicators and power flow"


def plan_choice(text: str | None) -> Any:
    """`--plan` as the functions take it."""
    return int(text) if text and text.isdecimal() and len(text) < 10 else text


@dataclass(frozen=True)
class NewLineOptions:
    new_length_km: Annotated[
        float | None,
        option(_PANEL, "For new lines with no length. Default: the straight line.", metavar="KM"),
    ] = None
    new_r_ohm_per_km: Annotated[
        float | None, option(_PANEL, "Their resistance. Default: as existing lines.", metavar="OHM")
    ] = None
    new_x_ohm_per_km: Annotated[float | None, option(_PANEL, "Their reactance.", metavar="OHM")] = None
    new_b_us_per_km: Annotated[float | None, option(_PANEL, "Their charging.", metavar="US")] = None
    new_rating_kva: Annotated[float | None, option(_PANEL, "Their rating.", metavar="KVA")] = None

    def new_line_data(self) -> NewLineData:
        return NewLineData(
            **{k.removeprefix("new_"): v for k, v in asdict(self).items() if k.startswith("new_")}
        )


@dataclass(frozen=True)
class AssessmentOptions(NewLineOptions):
    failure_rate: Annotated[
        float | None, option(_PANEL, "Probability that a line fails. Default: 0.01.", metavar="P")
    ] = None
    power_flow: Annotated[
        bool, option(_PANEL, "Add AC losses, lowest voltage and highest loading.", "--power-flow")
    ] = False

    def check(self) -> None:
        """Refuse bad values before the work."""
        from dntpdp_milp.assessment.indicators import require_failure_rate

        if self.failure_rate is not None:
            require_failure_rate(self.failure_rate)
        self.new_line_data()

    def apply(self, result: "Result", progress: "Progress | None" = None) -> "Result":
        """Raises `Interrupted` with the result and the power flows done by then."""
        from dntpdp_milp.api.assessing import assess

        return assess(result, **asdict(self), progress=progress)
