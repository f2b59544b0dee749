"""Draw docs/front.png: the exact front of ieee33 with NSGA-II's over it, and the plan at its knee.

    python scripts/make_readme_picture.py [EXACT.json]

Without a saved result of `dntpdp solve ieee33`, the front is proven first.
"""

import io
import sys
from dataclasses import replace
from pathlib import Path

from PIL import Image

from dntpdp_milp import Problem, load, read, solve
from dntpdp_milp.present.plots.sheet import compose
from dntpdp_milp.present.subjects import gather

PICTURE = Path(__file__).parents[1] / "docs" / "front.png"


def main() -> None:
    problem = Problem(read("ieee33"))
    exact = load(sys.argv[1]) if len(sys.argv) > 1 else solve(problem, "bnb")
    if exact.status != "optimal":
        sys.exit("the front is not proven")
    # Beside the exact front, the heuristic's bounds say nothing.
    heuristic = replace(solve(problem, "nsga2"), trees_bound=None, min_p_bound=None)
    subjects = gather([exact, heuristic], labels=["Exact front", "NSGA-II"])
    figure = compose(subjects, plan="knee", views=None, layout=None)
    figure.set_figheight(3.2)
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=180)
    # A palette keeps the file small.
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(f"wrote {PICTURE.name}, {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
