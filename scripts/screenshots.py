"""Makes the manual's pictures of GRC, the windows and a radio. It needs an X display of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs/images"
sys.path.insert(0, str(ROOT / "python/tizx/qa"))

import support  # noqa: E402


def canvases(folder):
    import cairo
    import canvas

    platform = canvas.load_platform()
    for name in "single_user", "chain_on_air", "two_way_link":
        graph = canvas.laid_out(platform, ROOT / f"examples/{name}.grc")
        width, height = (int(edge) + 8 for edge in graph.get_extents()[2:])
        context = cairo.Context(image := cairo.ImageSurface(cairo.FORMAT_RGB24, width, height))
        context.set_source_rgb(1, 1, 1)
        context.paint()
        graph.draw(context)
        image.write_to_png(str(IMAGES / f"canvas_{name}.png"))


def companion(folder):
    from watch_example import application

    with subprocess.Popen([*support.TIZX, "grc"], cwd=folder) as grc:
        find = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "untitled"]
        window = int(subprocess.check_output(find).split()[-1])
        steps = f"windowsize {window} 1100 620 windowfocus {window} sleep 2 key ctrl+r ctrl+e"
        subprocess.run(["xdotool", *steps.split(), "ctrl+f", "sleep", "1", "type", "tizx"])
        time.sleep(2)
        application.primaryScreen().grabWindow(window).save(str(IMAGES / "grc_empty.png"))
        grc.terminate()


def windows(folder):
    import watch_example as watch

    def wait(seconds):
        end = time.monotonic() + seconds
        watch.until(lambda: time.monotonic() > end, None)

    def walk(graph, last):
        for exponent in *(n / -2 for n in range(2, 10)), last:
            watch.move(graph, "exponent", exponent)
            wait(3 - exponent)

    def keep(graph, name):
        graph.grab().save(str(IMAGES / f"window_{name}.png"))
        watch.stop()
        watch.graphs.pop().hide()

    names = "single_user", "radio_chain", "downlink", "comparator_link"
    sys.path.insert(0, str(support.compiled([ROOT / f"examples/{n}.grc" for n in names], folder)))
    walk(graph := watch.start("single_user"), -3)
    keep(graph, "chain")
    radio = support.loopback(folder / "air", profile="b200", noise=0.002, echo=0.05)
    walk(graph := watch.on_a_usrp("radio_chain", radio), -4)
    keep(graph, "radio")
    graph = watch.start("downlink")
    wait(20)
    watch.move(graph, "exponent", -3)
    wait(10)
    keep(graph, "downlink")
    graph = watch.start("comparator_link")
    wait(8)
    keep(graph, "comparator")


def commands(folder):
    radio = support.radio_name("uhd", profile="b200", loss=50, noise=0.004, echo=0.3)
    ends = "--to", radio, "--from", radio, "--freq", "915M", "--output", "."
    for command in ["probe"], ["measure", "--gain", "auto"]:
        subprocess.run([*support.TIZX, *command, *ends], cwd=folder, check=True)
        shutil.copy(folder / f"{command[0]}.png", IMAGES)


if len(sys.argv) > 1:
    globals()[sys.argv[1]](Path(os.environ["HOME"]))
else:  # GTK and Qt each need a process to themselves
    os.environ["TIZX_STAGE"] = str(ROOT / ".venv/build/stage")
    for part in "canvases", "companion", "windows", "commands":
        with tempfile.TemporaryDirectory() as home:
            settings = {**os.environ, "HOME": home, "GRC_BLOCKS_PATH": str(ROOT / "grc")}
            command = support.isolated(sys.executable, __file__, part)
            subprocess.run(command, env=settings, check=True)
