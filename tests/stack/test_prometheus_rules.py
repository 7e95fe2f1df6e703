import subprocess

from tests.servers import program
from tests.stack.shipped import DEPLOY, read_yaml


def promtool(*words):
    verdict = subprocess.run([program("promtool"), *words], cwd=DEPLOY / "prometheus", capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_the_configuration_is_valid():
    promtool("check", "config", "prometheus.yml")


def test_each_rule_fires_when_it_should_and_not_before():
    promtool("test", "rules", "rules.test.yml")
    rules = {rule["alert"] for group in read_yaml("deploy/prometheus/rules.yml")["groups"] for rule in group["rules"]}
    cases = [
        case for test in read_yaml("deploy/prometheus/rules.test.yml")["tests"] for case in test["alert_rule_test"]
    ]
    assert {case["alertname"] for case in cases if case.get("exp_alerts")} == rules
    assert {case["alertname"] for case in cases if not case.get("exp_alerts")} == rules
