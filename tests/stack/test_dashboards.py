"""What can be checked of Grafana's files without any server."""

import json
import re

import pytest
from jsonschema import Draft7Validator

from tests.stack.shipped import DASHBOARDS, PANELS, ROOT, RULES

# The trend panel has no schema of its own there. It is a time series with one more option, xField.
PANEL_SCHEMAS = {"state-timeline": "statetimeline", "trend": "timeseries"}


@pytest.fixture
def errors(shared):
    def against(name, definition, instance):
        text = (shared / f"grafana-schemas/{name}.jsonschema.json").read_text()
        # The table's kinds of cell have the same keys, so a cell that fits one fits several.
        schema = json.loads(text.replace('"oneOf"', '"anyOf"') if "cellOptions" in instance else text)
        validator = Draft7Validator(schema | {"$ref": f"#/definitions/{definition}"})
        return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(instance)]

    return against


@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")
def test_the_committed_files_are_what_the_generator_writes():
    from grafana.boards import files

    generated = files()
    assert set(ROOT.glob("grafana/dashboards/*")) <= set(generated)
    for path, text in generated.items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m grafana.boards"


@pytest.mark.parametrize("name", DASHBOARDS)
def test_a_dashboard_fits_the_schemas(name, errors):
    board = DASHBOARDS[name]
    assert not errors("dashboard", "Dashboard", board)
    for panel in board["panels"]:
        schema = PANEL_SCHEMAS.get(panel["type"], panel["type"])
        assert not errors("dashboard", "Panel", panel)
        assert not errors(schema, "Options", {key: value for key, value in panel["options"].items() if key != "xField"})
        defaults = panel["fieldConfig"]["defaults"]
        # An override is free-form in the schema, so check it as the default that it replaces.
        for override in [{"properties": []}, *panel["fieldConfig"]["overrides"]]:
            look = {item["id"]: item["value"] for item in override["properties"]}
            custom = {key.removeprefix("custom."): look.pop(key) for key in list(look) if key.startswith("custom.")}
            assert not errors("dashboard", "FieldConfig", defaults | look)
            assert schema == "stat" or not errors(schema, "FieldConfig", defaults["custom"] | custom)


def test_the_schemas_can_fail(errors):
    assert errors("dashboard", "Dashboard", DASHBOARDS["alphawatch-zone"] | {"panels": [{"titel": "x"}]})
    assert errors("timeseries", "FieldConfig", {"drawStyle": "dots"})


@pytest.mark.parametrize("title", RULES)
def test_a_rule_is_a_query_reduced_and_compared(title, errors):
    rule = RULES[title]
    query, reduce, threshold = rule["data"]
    assert not errors("expr", "TypeReduce", reduce["model"])
    assert not errors("expr", "TypeThreshold", threshold["model"])
    chain = [reduce["model"]["expression"], threshold["model"]["expression"], rule["condition"]]
    assert chain == [step["refId"] for step in rule["data"]] == [step["model"]["refId"] for step in rule["data"]]
    assert query["relativeTimeRange"]["from"] > 0
    assert "$" not in rule["title"] + json.dumps(rule.get("labels"))  # Grafana would replace it from the environment


@pytest.mark.parametrize("board", DASHBOARDS.values(), ids=DASHBOARDS)
def test_panels_have_descriptions_units_and_a_place_of_their_own(board):
    assert [variable["name"] for variable in board["templating"]["list"]] == ["plant", "zone"]
    cells = []
    for panel in board["panels"]:
        assert panel["description"]
        assert panel["type"] != "timeseries" or panel["fieldConfig"]["defaults"]["unit"]
        assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"])
        x, y, width, height = (panel["gridPos"][key] for key in "xywh")
        assert x + width <= 24
        cells += [(column, row) for column in range(x, x + width) for row in range(y, y + height)]
    assert len(set(cells)) == len(cells)


def test_alpha_is_never_shown_without_its_uncertainty_and_its_source():
    queries = {name: " ".join(target.get("query", "") for target in panel["targets"]) for name, panel in PANELS.items()}
    showing = {name: text for name, text in queries.items() if '"alpha"' in text}
    assert len(showing) >= 4
    for name, text in showing.items():
        assert '"alpha_uncertainty"' in text, name
        if 'FROM "estimate"' in text:
            assert '"alpha_source"' in text, name
            assert '"alpha_sd"' in text or PANELS[name]["timeFrom"] == "15m", name


def test_power_energy_and_savings_are_labelled_as_estimates():
    labels = []
    for panel in PANELS.values():
        for target in panel["targets"]:
            labels += re.findall(r'"\w*(?:_kwh?|kwh_\w+)"\)? AS "([^"]+)"', target.get("query", ""))
        for step in panel.get("transformations", []):
            renamed = step["options"].get("renameByName", {})
            labels += [label for name, label in renamed.items() if name.endswith(("_kw", "_kwh"))]
    assert len(labels) >= 10
    assert [label for label in labels if "estimated" not in label.lower()] == []
