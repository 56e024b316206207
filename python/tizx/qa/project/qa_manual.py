"""The manual's commands and code work as printed. scripts/docs checks its links."""

import csv
import re
import shlex
import sys

import pytest
from support import ROOT, TIZX, home, isolated, loopback, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# Stands in for the reader, who closes each window after a look at it.
READER = """
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
tizx() {
    [[ $1 == grc ]] || { "${TIZX[@]}" "$@"; return; }
    "${TIZX[@]}" "$@" 2>errors &
    timeout 60 xdotool search --sync --onlyvisible --name 'untitled|^One user|^The paper'
    sleep 1
    kill $!
    wait $! || [[ $# == 1 ]] # GRC has no handler for that signal
    if grep -E 'Traceback|:error:' errors; then return 1; fi
}
"""


def fenced(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if fenced(p, "python")], ids=lambda p: p.stem)
def test_the_python_runs_and_prints_what_the_page_says(page, tmp_path):
    done = run(sys.executable, "-c", "\n".join(fenced(page, "python")), cwd=tmp_path)
    assert done.returncode == 0 and done.stdout, done.stderr
    for said in fenced(page, "text"):
        found, expected = (
            list(map(float, re.findall(r"\d+\.\d+", t))) for t in (done.stdout, said)
        )
        assert found == pytest.approx(expected, rel=0.1)


def test_the_tutorials_commands(tmp_path, screen):
    radio = "uhd:type=soapy," + loopback("air", profile="b200", loss=40, noise=0.004)
    script = "".join(fenced(ROOT / "docs/tutorial.md", "sh"))
    script = script.replace("scripts/setup\n. .venv/bin/activate\n", "")  # scripts/test has
    script = re.sub(r"uhd:serial=\w+", radio, script)
    script = f"TIZX=({shlex.join(TIZX)})\n{READER}\n{script}"
    settings = {**screen, **home(tmp_path)}
    done = run(*isolated("bash", "-exc", script), cwd=tmp_path, env=settings)
    assert done.returncode == 0, done.stdout + done.stderr
    with (tmp_path / "out/tutorial/curve/measure.csv").open() as table:
        points = [row for row in csv.DictReader(table) if int(row["word_errors"]) > 100]
    assert len(points) >= 2
    assert all(0.25 < float(row["ser"]) / float(row["ser_bound"]) < 1 for row in points)


def test_the_readmes_links():
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", PAGES[0].read_text())
    assert links
    for name, anchor in links:
        assert (ROOT / name).is_file()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in (ROOT / name).read_text().lower()


def test_each_example_is_listed():
    page = (ROOT / "docs/examples.md").read_text()
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)))
    assert sorted(listed) == sorted(path.stem for path in ROOT.glob("examples/*.grc"))
