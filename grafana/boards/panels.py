"""The kinds of panel that the dashboards are made of.

Grafana's published schema allows only objects as the values of a field override. So that the dashboards fit it, a
series is told apart by colour and dashes alone, and a column's unit stands in its heading.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from grafana_foundation_sdk.builders import common, stat, statetimeline, table, timeseries, trend
from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

from grafana.boards.queries import INFLUXDB, PROMETHEUS, PromQL, Query

Panel = TypeVar("Panel", stat.Panel, statetimeline.Panel, table.Panel, timeseries.Panel, trend.Panel)
Look = Mapping[str, Any]  # Grafana's field properties, by id
Words = Mapping[str, tuple[str, str]]  # a value's text and colour

# A panel about the present looks back only this far, so that a stale number is not shown at all.
RECENT = "15m"
NOTHING_RECENT = "No recent data"
LONGEST_JOINED_GAP_MS = 600_000

MG_L = "suffix: mg/L"
MG_L_H = "suffix: mg/L/h"
NM3_H = "suffix: Nm³/h"

_NOT_KNOWN = model.SpecialValueMap(
    options=model.DashboardSpecialValueMapOptions(model.SpecialValueMatch.NULL, model.ValueMappingResult(text="–"))
)


@dataclass(frozen=True)
class Column:
    """A field of a query, as a table or a row of large numbers shows it."""

    name: str
    label: str
    words: Words = field(default_factory=dict)
    look: Look = field(default_factory=dict)


def colour(name: str) -> dict[str, Any]:
    return {"color": {"mode": "fixed", "fixedColor": name}}


def dashed(name: str) -> Look:
    return colour(name) | {"custom.lineStyle": {"fill": "dash", "dash": [10, 8]}}


def dotted(name: str) -> Look:
    return colour(name) | {"custom.lineStyle": {"fill": "dot", "dash": [0, 5]}}


def plot(
    title: str, description: str, unit: str, *queries: Query, looks: Mapping[str, Look] | None = None
) -> timeseries.Panel:
    panel = _described(timeseries.Panel(), title, description, queries).unit(unit).span_nulls(LONGEST_JOINED_GAP_MS)
    panel.legend(_legend()).tooltip(common.VizTooltipOptions().mode(style.TooltipDisplayMode.MULTI))
    return _with_looks(panel, looks or {}).line_width(2)


def timeline(title: str, description: str, query: Query, words: Words) -> statetimeline.Panel:
    panel = _described(statetimeline.Panel(), title, description, [query]).mappings([_mapping(words)])
    return panel.span_nulls(LONGEST_JOINED_GAP_MS).legend(_legend()).fill_opacity(80).color_scheme(_plain_colour())


def numbers(title: str, description: str, query: Query, columns: Sequence[Column]) -> stat.Panel:
    """The present values of one row, large."""
    panel = _with_columns(_described(stat.Panel(), title, description, [query]), columns)
    panel.reduce_options(common.ReduceDataOptions().calcs(["last"]).fields("/.*/")).color_scheme(_plain_colour())
    panel.graph_mode(style.BigValueGraphMode.NONE).text_mode(style.BigValueTextMode.VALUE_AND_NAME)
    return panel.time_from(RECENT).no_value(NOTHING_RECENT).height(4)


def rows(title: str, description: str, query: Query, columns: Sequence[Column], if_none: str) -> table.Panel:
    panel = _with_columns(_described(table.Panel(), title, description, [query]), columns)
    return (
        panel.align(style.FieldTextAlignment.AUTO)
        .inspect(True)
        .no_value(if_none)
        .color_scheme(_plain_colour("transparent"))
    )


def curve(title: str, description: str, query: Query, x: Column, y: Column) -> trend.Panel:
    panel = _with_columns(_described(trend.Panel(), title, description, [query]), [x, y])
    return panel.x_field(x.label).legend(_legend()).show_points(style.VisibilityMode.ALWAYS).no_value(NOTHING_RECENT)


def _described(panel: Panel, title: str, description: str, queries: Sequence[Query]) -> Panel:
    panel.title(title).description(description).span(12).height(8)
    panel.datasource(PROMETHEUS if isinstance(queries[0], PromQL) else INFLUXDB)
    panel.build().targets = [query.build(chr(ord("A") + index)) for index, query in enumerate(queries)]
    return panel


def _with_columns(panel: Panel, columns: Sequence[Column]) -> Panel:
    names = [column.name for column in columns]
    steps = {
        "filterFieldsByName": {"include": {"names": names}},
        "organize": {
            "indexByName": {name: index for index, name in enumerate(names)},
            "renameByName": {column.name: column.label for column in columns},
        },
    }
    panel.transformations([model.DataTransformerConfig(id_val=name, options=step) for name, step in steps.items()])
    words = {value: word for column in columns for value, word in column.words.items()}
    panel.unit("none").mappings([_mapping(words), _NOT_KNOWN])
    return _with_looks(panel, {column.label: column.look for column in columns if column.look})


def _with_looks(panel: Panel, looks: Mapping[str, Look]) -> Panel:
    for name, look in looks.items():
        matcher = model.MatcherConfig(id_val="byNames", options={"mode": "include", "names": [name]})
        panel.with_override(matcher, [model.DynamicConfigValue(id_val=key, value=look[key]) for key in look])
    return panel


def _mapping(words: Words) -> model.ValueMap:
    return model.ValueMap(
        options={
            value: model.ValueMappingResult(text=text, color=shade, index=index)
            for index, (value, (text, shade)) in enumerate(words.items())
        }
    )


def _legend() -> common.VizLegendOptions:
    return common.VizLegendOptions().show_legend(True).display_mode(style.LegendDisplayMode.LIST)


def _plain_colour(name: str = "text") -> build.FieldColor:
    """Grafana's own default is green, and red from 80."""
    return build.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(name)
