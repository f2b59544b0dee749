"""Colours and shapes that the page and the figures share. No colour is the only signal of anything."""

INK, MUTED, GRID, CLOSED, OPEN = "#1b2430", "#586474", "#e4e8ee", "#46525f", "#8a94a1"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
NEW, TO_OPEN = "#d55e00", "#0072b2"
SERIES_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#1b2430", "#e69f00", "#56b4e9")
SERIES_SHAPES = ("circle", "square", "triangle", "diamond", "wedge")
SERIES_DASHES = ((), (5, 2), (1.5, 1.5), (6, 2, 1.5, 2), (9, 3), (3, 3))
# Where a limit is broken, and behind what has no supply.
ALARM, SHADOW = "#b5005f", "#d3d7de"
# Near to far, high to low voltage, light to heavy loading. Lightness falls steadily, so the order survives in grey.
RAMP = ("#fff7c2", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c6b")
# For optimal answers, each class of gap, and no feasible answer.
GAP_COLOURS = ("#0072b2", "#fee9c4", "#fdc47f", "#f58f47", "#cf4f1b", "#7f2704", "#c3c9d1")
GAP_INKS = ("#ffffff", INK, INK, INK, "#ffffff", "#ffffff", INK)


def series_style(number: int) -> tuple[str, str, tuple[float, ...]]:
    """The colour, marker shape and dash pattern of a chart's series."""
    return (
        SERIES_COLOURS[number % len(SERIES_COLOURS)],
        SERIES_SHAPES[number % len(SERIES_SHAPES)],
        SERIES_DASHES[number % len(SERIES_DASHES)],
    )
