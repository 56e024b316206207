import os
import shutil
import subprocess

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # ctest already uses every core

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def screen():
    """The environment for an X server of 1280 x 800."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = "Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1280x800x24"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()
