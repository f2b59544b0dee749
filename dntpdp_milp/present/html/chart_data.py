"""Charts for the page's script. Values become places from 0 to 1, so it never parses a large number."""

from typing import Any

from dntpdp_milp.present import palette
from dntpdp_milp.present.axes import Axis
from dntpdp_milp.present.charts import Chart
from dntpdp_milp.present.measures import Scale, Value


def chart_data(chart: Chart) -> dict[str, Any]:
    series = []
    for number, one in enumerate(chart.series):
        colour, shape, dash = palette.series_style(number)
        points = [(round(chart.x.place(x), 5), round(chart.y.place(y), 5)) for x, y in one.points]
        style = {"colour": colour, "shape": shape, "dash": dash}
        series.append({"label": one.label, "points": points, "solid": one.solid, "knee": one.knee, **style})
    bounds = [
        {"axis": x.axis, "at": chart.axis_of(x).place(x.value), "text": chart.caption(x), "series": x.series}
        for x in chart.bounds
    ]
    axes = {"x": axis_data(chart.x, chart.x_title), "y": axis_data(chart.y, chart.y_title)}
    return {"title": chart.title, **axes, "series": series, "bounds": bounds}


def axis_data(axis: Axis, title: str) -> dict[str, Any]:
    return {
        "title": f"{title} ({axis.suffix})" if axis.suffix else title,
        "ticks": axis.ticks,
        "gaps": axis.gaps,
    }


def scale_data(scale: Scale) -> dict[str, Any]:
    def places(value: Value | None) -> list[float] | None:
        """That of the value, then those of its span."""
        return [round(scale.axis.place(x), 5) for x in (value.at, *(value.span or ()))] if value else None

    return {
        "facts": scale.measure.facts,
        "moreIsBetter": scale.measure.more_is_better,
        "axis": axis_data(scale.axis, scale.title),
        "plans": [[*map(places, row)] for row in scale.plans],
        "today": [*map(places, scale.today)],
    }
