"""The options that say how to read a feeder."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

from dntpdp_milp.cli.options import split_list
from dntpdp_milp.cli.terminal import warn
from dntpdp_milp.model.network import Network

Feeder = Annotated[str, typer.Argument(metavar="FEEDER", help="A file, or the name of a bundled instance.")]


@dataclass(frozen=True)
class FeederOptions:
    sources: Annotated[str | None, typer.Option(help="Source buses, as 1,70.")] = None
    existing: Annotated[Literal["all", "closed", "first"], typer.Option(help="What counts as built.")] = "all"

    def read(self, feeder: str) -> Network:
        from dntpdp_milp.formats.reading import read

        network = read(feeder, sources=split_list(self.sources), existing=self.existing)
        for warning in network.warnings:
            warn(warning)
        return network
