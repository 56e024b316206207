"""Python in a new process, since a bad import or a driver can crash or hang."""

import subprocess
import sys
from pathlib import Path


def attempt(code: str, python: str | None = None, seconds: int = 60) -> tuple[bool, str]:
    """Whether `code` ran, and its output or its error. Another `python` runs in isolation."""
    path = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[4])!r})\n"
    command = [python, "-I", "-c", code] if python else [sys.executable, "-c", path + code]
    try:
        done = subprocess.run(
            command, capture_output=True, errors="replace", timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        return False, f"it hangs: there was no answer in {seconds} s"
    except OSError as error:
        return False, str(error)
    if done.returncode == 0:
        return True, done.stdout.strip()
    return False, (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]
