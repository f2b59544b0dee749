"""What `solve`, `operate` and `assess` do around their work: check the outputs, show progress, hand over the result."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.options import OutputOptions, option, require_not_input
from dntpdp_milp.cli.terminal import progress_display, show
from dntpdp_milp.model.errors import InfeasibleError, as_raised
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Interrupted, Operation
from dntpdp_milp.runtime.control import Progress
from dntpdp_milp.runtime.files import require_writable


@dataclass(frozen=True)
class ReportOptions(OutputOptions):
    report: Annotated[
        Path | None, option("Output", "Write a report: .html, .png, .svg or .pdf.", metavar="FILE")
    ] = None

    def prepare(self, *inputs: str | Path | None) -> None:
        super().prepare(*inputs, self.report)
        if self.report is not None:
            from dntpdp_milp.present.report import check_report_path

            require_not_input(self.report, *inputs)
            require_writable(self.report)
            check_report_path(self.report)

    @contextlib.contextmanager
    def reporting_infeasible(self, kind: str, problem: Problem) -> Iterator[None]:
        """A problem that is proven infeasible has a document too."""
        try:
            yield
        except InfeasibleError as error:
            from dntpdp_milp.formats.results import FORMAT, problem_document

            head = {"format": FORMAT, "kind": kind, "status": "infeasible", "cause": as_raised(error)}
            self.deliver(lambda: {**head, "problem": problem_document(problem)}, lambda: None)
            raise

    def run(self, work: Callable[[Progress], Any], assessment: AssessmentOptions | None = None) -> None:
        """An interrupted run hands over what it found, and then goes on to exit."""
        try:
            with progress_display() as progress:
                result = work(progress)
                result = assessment.apply(result, progress) if assessment else result
        except Interrupted as interruption:
            if interruption.result is not None:
                self._hand_over(interruption.result)
            raise
        self._hand_over(result)

    def _hand_over(self, result: Front | Operation) -> None:
        from dntpdp_milp.formats.results import result_document

        self.deliver(lambda: result_document(result), lambda: show(result))
        if self.report is not None:
            from dntpdp_milp.present.report import write_report

            write_report(result, self.report)


@dataclass(frozen=True)
class ResultOptions(ReportOptions):
    write_model: Annotated[
        Path | None, option("Output", "Also save the MILP, as .lp or .mps.", metavar="FILE")
    ] = None

    def prepare(self, *inputs: str | Path | None) -> None:
        super().prepare(*inputs, self.write_model)
        if self.write_model is not None:
            require_not_input(self.write_model, *inputs)
            require_writable(self.write_model)
