"""The targets that are measured through the browser."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.browser import Tab, chromium, serve
from benchmarks.tables import groups_of_rows, path_of, table
from nlpmix_core.files.fcs.writer import write_fcs
from nlpmix_core.files.table import Channel

CLASS_SIZE = 20
# By the browser's own clock: from a key press or a click until the first new plot is painted, until the last new plot
# in view is, and until the redraw ends.
_TIMER = """() => { window.redrawn = new Promise(done => {
  const app = document.querySelector('[data-testid="stApp"]');
  const over = new AbortController();
  const listen = (kind, action) => document.addEventListener(kind, action, {capture: true, signal: over.signal});
  const painted = action => requestAnimationFrame(() => setTimeout(action));
  const since = () => (performance.now() - start) / 1000;
  let start, first, last, running = false;
  const drawn = plot => painted(() => {
    const box = plot.getBoundingClientRect();
    first ??= since();
    if (box.top < innerHeight && box.bottom > 0) last = since();
  });
  const finish = times => { over.abort(); watcher.disconnect(); done(times) };
  for (const kind of ["keydown", "pointerup"]) listen(kind, () => { start = performance.now() });
  listen("nlpmix-figure", event => drawn(event.detail));
  const watcher = new MutationObserver(changes => {
    const added = changes.flatMap(change => [...change.addedNodes]);
    added.filter(node => node.classList?.contains("plot-container")).forEach(drawn);
    if (app.dataset.testScriptState !== "notRunning") running = start !== undefined;
    else if (running) {
      running = false;
      painted(() => {
        const whole = since();
        // A plot may be drawn just after the script has ended.
        setTimeout(() => finish([first ?? whole, last ?? whole, Math.max(whole, last ?? 0)]), 500);
      });
    }
  });
  watcher.observe(app, {attributeFilter: ["data-test-script-state"], childList: true, subtree: true});
  setTimeout(() => finish([NaN, NaN, NaN]), 5000);
}) }"""
TIMES = ("first plot, s", "plots in view, s", "whole page, s")
_QUEUE_WATCH = """() => { window.queued = false;
  setInterval(() => { window.queued ||= document.body.textContent.includes("in the queue") }, 500) }"""


@contextmanager
def peak_memory(pid: int) -> Iterator[list[float]]:
    """Its one entry is the process's largest size so far, in MB."""
    peak, done, process = [0.0], threading.Event(), psutil.Process(pid)

    def watch() -> None:
        while not done.wait(0.02):
            peak[0] = max(peak[0], process.memory_info().rss / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def simulated_events(folder: str, count: int) -> Path:
    """Twelve fluorescence channels with a spillover matrix, so all are compensated and transformed."""
    names, spill = [f"FL{n}-A" for n in range(1, 13)], np.eye(12) + 0.05 * np.eye(12, k=1)
    values = 150 * np.sinh(groups_of_rows(count, 12)[0] / 2.5 + 2) @ spill
    keywords = {"$SPILLOVER": ",".join(["12", *names, *map(str, spill.ravel())])}
    path = Path(folder, "simulated.fcs")
    path.write_bytes(write_fcs([Channel(name) for name in names], list(values.T), keywords))
    return path


def fcs() -> pd.DataFrame:
    with (
        tempfile.TemporaryDirectory() as folder,
        serve() as server,
        chromium() as browser,
        peak_memory(server.pid) as peak,
    ):
        path, tab = simulated_events(folder, 1_000_000), Tab(browser, server.url).visit()
        start = time.perf_counter()
        tab.upload(path).sees("1,000,000 of 1,000,000 events")
        shown = time.perf_counter() - start
        tab.click("Find the clusters").sees("distinct clusters")  # with their sizes, which count every event
        labelled = time.perf_counter() - start
        answer, whole = tab.answer(), time.perf_counter() - start
        row = {"to the Data page, s": shown, "to every event labelled, s": labelled, "to the whole page, s": whole}
        return pd.DataFrame([row | {"server's peak MB": peak[0], "answer": answer}])


def launch() -> pd.DataFrame:
    rows = []
    with tempfile.TemporaryDirectory() as kernels, chromium() as browser:
        for which in ("first", "second"):
            before, start = {path: path.stat().st_mtime for path in Path(kernels).rglob("*.nbc")}, time.perf_counter()
            with serve(NLPMIX_KERNEL_CACHE=kernels) as server:
                tab = Tab(browser, server.url).visit().click("Old Faithful")
                tab.answer()
                clusters = time.perf_counter() - start
                tab.compared()
                compiled = sum(before.get(path) != path.stat().st_mtime for path in Path(kernels).rglob("*.nbc"))
                rows.append((which, clusters, time.perf_counter() - start, compiled))
    return pd.DataFrame(rows, columns=["launch", "to the clusters, s", "to the comparison, s", "kernels compiled"])


def _redraw(tab: Tab, change: Callable[[int], object]) -> list[float]:
    times = []
    for turn in range(8):
        tab.settle().page.evaluate(_TIMER)
        change(turn)
        times.append(tab.page.evaluate("window.redrawn"))
    return np.nanmedian(times, axis=0).tolist()


def _slide(tab: Tab, turn: int) -> None:
    tab.page.get_by_role("slider").first.press(("ArrowRight", "ArrowLeft")[turn % 2])


def slider() -> pd.DataFrame:
    """The first slider of each view of the Prior page. The target is 0.25 s for the plots in view."""
    views = ("Prior", "Prior?family=t&p=4", "Prior?penalty=emom", "Prior?lesson=1")
    with serve() as server, chromium() as browser:
        tab = Tab(browser, server.url).visit()
        tab.click("Old Faithful").compared()  # so that nothing is still compiling
        rows = [(view, *_redraw(tab.visit(view), partial(_slide, tab))) for view in views]
    return pd.DataFrame(rows, columns=["view", *TIMES])


def _redraws(tab: Tab) -> dict[str, list[float]]:
    def menu(label: str, options: tuple[str, str]) -> Callable[[int], None]:
        def change(turn: int) -> None:
            tab.open_menu(label)
            tab.page.get_by_role("option", name=options[turn % 2]).first.click()

        return change

    def name(turn: int) -> None:
        tab.page.get_by_label("Name of").and_(tab.page.locator("input")).first.fill(f"{time.time()} {turn}")
        tab.page.keyboard.press("Enter")

    return {
        "Results: number of clusters": _redraw(tab.go("Results"), partial(_slide, tab)),
        "Clusters: name": _redraw(tab.go("Clusters"), name),
        "Clusters: view": _redraw(tab.tab("Picture"), menu("View", ("Principal components", "Best separation"))),
        "Clusters: name, over the picture": _redraw(tab, name),
        "Prior: slider": _redraw(tab.go("Prior"), partial(_slide, tab)),
        "Data: kind": _redraw(tab.go("Data"), menu("Kind of data", ("outliers", "(Normal components)"))),
    }


def widgets() -> pd.DataFrame:
    with serve() as server, chromium() as browser:
        tab, other = (Tab(browser, server.url).visit() for _ in range(2))
        tab.click("GvHD cytometry").compared()
        idle = _redraws(tab)
        other.upload(path_of("gvhd_pos")).go("Results").setting("Most components to try (K)", 15)
        other.click("Find the clusters").answer()
        other.go("Comparison").unfold("Settings of the comparison").pick("Effort", "Thorough")
        other.sees("Fitting each model").go("Home")
        busy = _redraws(tab)
        other.go("Comparison").button("Cancel").click()
        start, process = time.perf_counter(), psutil.Process(server.pid)
        while process.cpu_percent(0.1) > 30:
            pass
        print(f"Cancelling freed the cores in {time.perf_counter() - start:.2f} s")
        headings = ["widget", *TIMES, *(f"during a fit: {heading}" for heading in TIMES)]
        return pd.DataFrame([(name, *idle[name], *busy[name]) for name in idle], columns=headings)


def classroom() -> pd.DataFrame:
    """Half of the class runs one example, and each of the others a table of their own."""
    with (
        tempfile.TemporaryDirectory() as folder,
        serve() as server,
        chromium() as browser,
        peak_memory(server.pid) as peak,
    ):
        tabs = [Tab(browser, server.url).visit() for _ in range(CLASS_SIZE)]
        for seat, tab in enumerate(tabs[::2]):
            table("gvhd_pos").sample(5000, random_state=seat).to_csv(
                path := Path(folder, f"seat{seat}x.csv"), index=False
            )
            tab.upload(path).sees("5,000 events")
        for tab in tabs:
            tab.page.evaluate(_QUEUE_WATCH)
        start = time.perf_counter()
        for seat, tab in enumerate(tabs):
            tab.button("GvHD cytometry" if seat % 2 else "Find the clusters").dispatch_event("click")
        for tab in tabs:
            # Twenty browsers on the server's own cores take longer than the fits do.
            tab.page.get_by_text("Methods paragraph").wait_for(timeout=600_000)
        answers, elapsed = [tab.answer() for tab in tabs], time.perf_counter() - start
        queued = sum(tab.page.evaluate("window.queued") for tab in tabs)
        files = [[seat for seat in range(CLASS_SIZE) if f"seat{seat}x" in tab.text] for tab in tabs]
        private = all(seen == ([] if seat % 2 else [seat // 2]) for seat, seen in enumerate(files))
        row = {
            "finished": len(answers),
            "seconds": elapsed,
            "server's CPU, s": psutil.Process(server.pid).cpu_times().user,
            "saw a place in the queue": queued,
        }
        return pd.DataFrame([row | {"saw only their own data": private, "server's peak MB": peak[0]}])


PARTS = {"fcs": fcs, "launch": launch, "widgets": widgets, "slider": slider, "classroom": classroom}
