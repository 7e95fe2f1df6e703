import importlib
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

ENCODER = "pysparkplug==0.6.1"


@pytest.fixture(scope="session")
def spb():
    """An encoder of Sparkplug B that is not ours.

    It asks for paho-mqtt below 2, which its encoder does not use, so it cannot be an ordinary dependency. The first
    run installs it alone, into a folder of its own inside the environment.
    """
    folder = Path(sys.prefix) / ENCODER.replace("==", "-")
    if not folder.is_dir():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", ENCODER, "--target"]
        with suppress(OSError, subprocess.SubprocessError), tempfile.TemporaryDirectory(dir=sys.prefix) as scratch:
            subprocess.run([*install, f"{scratch}/whole"], check=True, timeout=200)
            Path(scratch, "whole").rename(folder)  # fails if a test beside this one was first
        if not folder.is_dir():
            pytest.skip(f"{ENCODER} is not installed; run: {' '.join(install)} {folder}")
    sys.path.append(str(folder))
    return importlib.import_module("pysparkplug")
