"""What `solve` and `operate` do around their work: check the outputs, show progress, hand over the result."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.options import OutputOptions, option, require_not_input
from dntpdp_milp.cli.terminal import progress_display, show
from dntpdp_milp.model.results import Front, Interrupted, Operation
from dntpdp_milp.runtime.control import Progress
from dntpdp_milp.runtime.files import require_writable


@dataclass(frozen=True)
class ResultOptions(OutputOptions):
    report: Annotated[
        Path | None, option("Output", "Write a report: .html, .png, .svg or .pdf.", metavar="FILE")
    ] = None
    write_model: Annotated[
        Path | None, option("Output", "Also save the MILP, as .lp or .mps.", metavar="FILE")
    ] = None

    def prepare(self, *inputs: str | Path | None) -> None:
        super().prepare(*inputs, self.report, self.write_model)
        for path, other in ((self.write_model, self.report), (self.report, None)):
            if path is not None:
                require_not_input(path, *inputs, other)
                require_writable(path)
        if self.report is not None:
            from dntpdp_milp.present.report import check_report_path

            check_report_path(self.report)

    def run(self, work: Callable[[Progress], Any], assessment: AssessmentOptions) -> None:
        """An interrupted run hands over what it found, and then goes on to exit."""
        try:
            with progress_display() as progress:
                result = assessment.apply(work(progress), progress)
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
