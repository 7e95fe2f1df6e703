import re
import subprocess
import sys

from tests.servers import program
from tests.stack.shipped import DEPLOY

UNIT = (DEPLOY / "alphawatch.service").read_text()


def analyse(tmp_path, *words):
    """With a program that exists here in place of the installed one."""
    unit = tmp_path / "alphawatch.service"
    unit.write_text(UNIT.replace("/opt/alphawatch/bin/alphawatch", sys.executable))
    return subprocess.run([program("systemd-analyze"), *words, unit], capture_output=True, text=True)


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    verdict = analyse(tmp_path, "verify")
    assert verdict.returncode == 0
    assert "alphawatch.service" not in verdict.stdout + verdict.stderr  # an unknown key is only a warning


def test_the_unit_is_exposed_less_than_2_on_systemds_scale_of_10(tmp_path):
    verdict = analyse(tmp_path, "security", "--offline=true", "--threshold=20")
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr


def test_the_filter_can_be_compiled_and_cached():
    settings = dict(re.findall(r"^(\w+)=(.*)", UNIT, re.MULTILINE))
    assert settings["Environment"] == f"NUMBA_CACHE_DIR=/var/cache/{settings['CacheDirectory']}"
    assert "MemoryDenyWriteExecute" not in settings
