"""Rerun the experiments of Li et al. (2024), Mathematics 12(13), 1998, against the optimum.

Prints Markdown tables. Every run is saved under --out and reused, so the work can be done in parts; delete
the folder to start afresh. `figures` prints the `dntpdp report` commands that draw Figures 7 to 11.
"""

import argparse
import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean, median

import measuring

import dntpdp_milp as dn
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.paths import reliability

FEEDERS = ("ieee33", "ieee70")
RULE = {"given": "wroh", "placed": "ddh"}

# What the paper reports. Tables 2 and 3: the counts of ranks 1 to 4, and seconds.
PAPER_STUDIES = {
    "given": {
        "wroh": ((500, 0, 0, 0), 1.4536),
        "ga": ((499, 0, 0, 1), 2080.2186),
        "de": ((389, 0, 28, 83), 2649.7349),
        "pso": ((417, 0, 38, 45), 2092.8237),
    },
    "placed": {
        "ddh": ((196, 7, 13, 284), 4.099),
        "ga": ((234, 217, 38, 11), 2436.0307),
        "de": ((84, 120, 194, 102), 3213.8257),
        "pso": ((119, 135, 159, 187), 2644.5641),
    },
}
# Tables 5 and 6: seconds with WROH or DDH inside, and with the GA.
PAPER_SECONDS = {
    ("ieee33", "given"): (123, 34_565),
    ("ieee70", "given"): (435, 198_123),
    ("ieee33", "placed"): (134, 43_274),
    ("ieee70", "placed"): (845, 306_658),
}
# Table 7: minP, T and seconds.
PAPER_TWO_STEP = {
    ("ieee33", "given", "wroh"): (138, "1.0268e5", 4.5655),
    ("ieee33", "given", "ga"): (138, "1.0268e5", 7.0145),
    ("ieee33", "placed", "ddh"): (132, "1.0268e5", 4.5672),
    ("ieee33", "placed", "ga"): (132, "1.0268e5", 7.0719),
    ("ieee70", "given", "wroh"): (353, "1.7935e8", 17.9789),
    ("ieee70", "given", "ga"): (353, "1.7935e8", 23.4411),
    ("ieee70", "placed", "ddh"): (342, "1.7935e8", 17.9807),
    ("ieee70", "placed", "ga"): (335, "1.7935e8", 23.5640),
}
PAPER_KNEES = {"ieee33": (111, 79_754), "ieee70": (324, 136_080_746)}


@dataclass
class Experiments:
    folder: Path
    feeders: list[str]
    cases: int
    repeats: int
    ga_repeats: int
    reference_seconds: float
    workers: int | None
    settings: dict

    def path(self, *words):
        return self.folder / f"{'-'.join(map(str, words))}.json"

    def kept(self, path, compute):
        if not path.exists():
            dn.save(compute(), path)
        return dn.load(path)

    def study(self, scenario, methods):
        def compute():
            cases = dn.random_cases(self.cases, place_sources=scenario == "placed")
            return dn.gap_study(cases, methods, workers=self.workers)

        return self.kept(self.path("study", scenario, *methods), compute)

    def reference(self, feeder, scenario):
        """Proven if a proof fits the time; otherwise the best that local search finds."""
        return self.kept(
            self.path(feeder, scenario, "reference"),
            lambda: dn.solve(
                problem_of(feeder, scenario), time_limit=self.reference_seconds, workers=self.workers
            ),
        )

    def runs(self, feeder, scenario, method, inner):
        """One front for each seed. Of NSGA-II(GA), runs beyond --ga-repeats count only if they are saved."""
        problem, runs = problem_of(feeder, scenario), []
        wanted = self.ga_repeats if (method, inner) == ("nsga2", "ga") else self.repeats
        for seed in range(self.repeats):
            path = self.path(feeder, scenario, method, inner, "seed", seed)
            if seed < wanted or path.exists():
                runs.append(self.kept(path, lambda seed=seed: self.solved(problem, method, inner, seed)))
        return runs

    def solved(self, problem, method, inner, seed):
        # A run that stops at once loads the compiled code, which must not count as search time.
        dn.solve(problem, method, inner=inner, time_limit=0)
        return dn.solve(problem, method, inner=inner, seed=seed, workers=self.workers, **self.settings)

    def pooled(self, feeder, scenario, inner):
        """As in the paper's figures: the front of all repeats together."""
        runs = self.runs(feeder, scenario, "nsga2", inner)
        plans = Archive(plan for run in runs for plan in run.plans).points
        note = f"Pooled from {len(runs)} runs; the run record is that of the first."
        return replace(runs[0], plans=tuple(plans), notes=(note,))


def problem_of(feeder, scenario):
    network = dn.read(feeder)
    return dn.Problem(network, place_sources=len(network.sources) if scenario == "placed" else None)


def search_seconds(runs):
    return mean(run.run.details["search_seconds"] for run in runs)


def pair(min_p, trees):
    return f"({min_p}, {trees:,})"


def standing(reference):
    return "proven" if reference.status == "optimal" else "best known"


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    measuring.header(*header)
    for row in rows:
        measuring.row(*row)


def table1(_):
    rates = (0.01, 0.05, 0.1)
    rows = [[hops, *(f"{reliability(hops, rate):.4f}" for rate in rates)] for hops in range(1, 6)]
    print_table("Table 1: reliability", ["hops", *(f"λ = {rate}" for rate in rates)], rows)


def study_table(title, scenario, work):
    paper = PAPER_STUDIES[scenario]
    study = work.study(scenario, list(paper))
    # The other reading of WROH runs apart, so that the ranks are among the paper's four methods.
    others = work.study(scenario, ["wroh-paths"]).summary if scenario == "given" else ()
    rows = []
    for entry in (*study.summary, *others):
        ranks, seconds = paper.get(entry.method, (None, None))
        rows.append(
            [entry.method]
            + ([" / ".join(map(str, each)) for each in (ranks, entry.ranks)] if ranks else ["", ""])
            + [f"{entry.optimal} of {entry.certified}", f"{entry.mean_gap:.3%}", f"{entry.worst_gap:.1%}"]
            + [f"{seconds:,.1f}" if seconds else "", f"{entry.seconds:.2f}"]
        )
    header = [
        "method",
        "ranks, paper",
        "ranks, ours",
        "optimal",
        "mean gap",
        "worst gap",
        "s, paper",
        "s, ours",
    ]
    print_table(title, header, rows)
    print(f"\nThe study took {study.run.seconds:.1f} s on {study.run.workers} workers, oracle included.")


def table2(work):
    study_table("Table 2: given sources", "given", work)


def table3(work):
    study_table("Table 3: placed sources", "placed", work)
    study, rows = work.study("placed", list(PAPER_STUDIES["placed"])), []
    sources = {case.number: case.sources for case in study.cases}
    for count in sorted(set(sources.values())):
        gaps = [row.gap for row in study.rows if row.method == "ddh" and sources[row.case] == count]
        rows.append([count, f"{gaps.count(0)} of {len(gaps)}", f"{mean(gaps):.1%}", f"{max(gaps):.1%}"])
    print_table("DDH by the number of sources", ["sources", "optimal", "mean gap", "worst gap"], rows)


def nsga2_tables(title, scenario, work):
    times, qualities = [], []
    for feeder in work.feeders:
        inners, reference = (RULE[scenario], "ga"), work.reference(feeder, scenario)
        runs = {inner: work.runs(feeder, scenario, "nsga2", inner) for inner in inners}
        (fast, slow), (quick, long) = PAPER_SECONDS[feeder, scenario], map(search_seconds, runs.values())
        ratio = long / max(quick, 0.001)
        quicks, longs = ([max(search_seconds([run]), 0.001) for run in some] for some in runs.values())
        spread = f"{min(longs) / max(quicks):.0f} to {max(longs) / min(quicks):.0f}"
        ours = [f"{quick:.2f}", f"{long:.1f}", round(ratio), spread]
        times.append([feeder, fast, f"{slow:,}", round(slow / fast), *ours])
        for inner in inners:
            gaps = [dn.front_gap(run, reference) for run in runs[inner]]
            pooled = dn.front_gap(work.pooled(feeder, scenario, inner), reference)
            qualities.append(
                [feeder, inner, len(gaps), f"{len(reference.plans)}, {standing(reference)}"]
                + [
                    median(gap.reached for gap in gaps),
                    f"{median(gap.hypervolume_ratio for gap in gaps):.3f}",
                ]
                + [pooled.reached, f"{pooled.hypervolume_ratio:.3f}", pooled.beyond]
            )
    columns = [
        f"{what}, {who}" for who in ("paper", "ours") for what in (f"{RULE[scenario]} s", "ga s", "ratio")
    ]
    print_table(f"{title}: time of NSGA-II, {scenario} sources", ["feeder", *columns, "range, ours"], times)
    header = ["feeder", "inner", "runs", "reference points", "reached, median", "hypervolume, median"]
    header += ["reached, pooled", "hypervolume, pooled", "beyond the reference"]
    print_table(f"Quality of NSGA-II, {scenario} sources", header, qualities)


def table5(work):
    nsga2_tables("Table 5", "given", work)


def table6(work):
    nsga2_tables("Table 6", "placed", work)


def table7(work):
    rows = []
    for (feeder, scenario, inner), (min_p, trees, seconds) in PAPER_TWO_STEP.items():
        if feeder in work.feeders:
            runs, reference = work.runs(feeder, scenario, "two-step", inner), work.reference(feeder, scenario)
            best = max((run.points[0] for run in runs), key=lambda point: point[1])
            rows.append(
                [feeder, scenario, inner, f"({min_p}, {trees})", pair(*best)]
                + [f"{pair(*reference.points[-1])}, {standing(reference)}"]
                + [f"{seconds:.1f}", f"{search_seconds(runs):.2f}"]
            )
    header = ["feeder", "sources", "inner", "paper", f"ours, most T of {work.repeats} runs", "reference"]
    print_table("Table 7: two-step methods, as (minP, T)", [*header, "s, paper", "s, ours"], rows)


def figure_files(work, feeder):
    """Save the fronts that each figure overlays. Returns {figure: {label: file}}."""
    files = {}
    for scenario, rule in RULE.items():
        for inner in (rule, "ga"):
            files[scenario, inner] = work.path(feeder, scenario, "nsga2", inner, "pooled")
            dn.save(work.pooled(feeder, scenario, inner), files[scenario, inner])
        files[scenario, standing(work.reference(feeder, scenario))] = work.path(feeder, scenario, "reference")
    shown = {
        7: [key for key in files if key[0] == "given"],
        8: [key for key in files if key[0] == "placed"],
        9: [key for key in files if key[1] in ("wroh", "ddh", "ga")],
        10 + FEEDERS.index(feeder): [("given", "wroh")],
    }
    return {figure: {f"{b}, {a} sources": files[a, b] for a, b in keys} for figure, keys in shown.items()}


def figures(work):
    commands, rows = [], []
    for feeder in work.feeders:
        for figure, files in figure_files(work, feeder).items():
            words = ["dntpdp", "report", *files.values(), *(x for label in files for x in ("--label", label))]
            words += ["--views", "front" if figure < 10 else "front,expansion,radial"]
            commands.append(
                shlex.join(map(str, [*words, "--out", work.folder / f"figure{figure}-{feeder}.png"]))
            )
        reference, ours = work.reference(feeder, "given"), work.pooled(feeder, "given", "wroh").knee
        rival = [point for point in reference.points if point[0] <= PAPER_KNEES[feeder][0]][-1]
        rows.append(
            [feeder, pair(*PAPER_KNEES[feeder]), pair(*rival), pair(ours.min_p, ours.trees)]
            + [f"{pair(reference.knee.min_p, reference.knee.trees)}, {standing(reference)}"]
        )
    header = [
        "feeder",
        "paper's knee",
        "reference at that minP",
        "knee of our NSGA-II",
        "knee of the reference",
    ]
    print_table("Figures 10 and 11: knee points, as (minP, T)", header, rows)
    print("\n### Figures 7 to 11\n", *commands, sep="\n    ")


PARTS = {part.__name__: part for part in (table1, table2, table3, table5, table6, table7, figures)}


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="default: %(default)s")
    parser.add_argument(
        "--quick", action="store_true", help="token sizes on one feeder, saved under OUT/quick"
    )
    parser.add_argument("--feeders", nargs="+", choices=FEEDERS, default=FEEDERS)
    parser.add_argument("--repeats", type=positive, default=5, help="runs of each method; default: 5")
    parser.add_argument("--ga-repeats", type=positive, default=5, help="runs of NSGA-II(GA), which is slow")
    parser.add_argument("--reference-seconds", type=positive, default=120, help="for each reference front")
    parser.add_argument("--workers", type=positive)
    given = parser.parse_args(arguments)
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no part {', '.join(sorted(unknown))}; the parts are {', '.join(PARTS)}")
    work = Experiments(
        given.out,
        given.feeders,
        500,
        given.repeats,
        given.ga_repeats,
        given.reference_seconds,
        given.workers,
        {},
    )
    if given.quick:
        settings = {"population": 10, "generations": 2}
        work = Experiments(given.out / "quick", given.feeders[:1], 5, 1, 1, 1.0, given.workers, settings)
    work.folder.mkdir(parents=True, exist_ok=True)
    for name in given.parts or PARTS:
        PARTS[name](work)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("Interrupted. The finished runs are saved, and the same command goes on from there.")
        raise SystemExit(130) from None
