import json

import pytest

from replikit.deployments.form import given_in, settings_form
from replikit.flows.runtime.registry import find_flow, flow_names


@pytest.mark.parametrize("flow", flow_names())
def test_the_form_starts_empty_and_names_no_class(flow):
    text = json.dumps(settings_form(find_flow(flow).settings))
    assert not [word for word in ('"default"', '"$ref"', 'Settings"') if word in text]


def test_the_flows_own_single_settings_come_first():
    fields = settings_form(find_flow("attanasio2015").settings)["properties"]
    order = sorted(fields, key=lambda name: fields[name]["position"])
    assert order.index("seed") < order.index("stepdown") < order.index("retries")
    assert "Default: 3." in fields["retries"]["description"]


def test_a_value_that_equals_the_default_is_kept():
    sent = {"engine": "graph", "retries": 3, "retry_delay_s": 2.0, "origins": {"columns": {}}}
    assert given_in(sent) == {"engine": "graph", "retries": 3, "retry_delay_s": 2.0}
