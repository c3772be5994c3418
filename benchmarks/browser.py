"""Driving the dashboard in the system's Chromium, for the benchmarks and the tests."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Locator, sync_playwright

from benchmarks.tables import ROOT

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
LAPTOP, PHONE = (1366, 768), (390, 800)
PATIENCE = int(os.environ.get("NLPMIX_PATIENCE", 300_000))  # milliseconds; a first fit compiles
NLPMIX = (sys.executable, "-m", "nlpmix_core", "--no-browser", "--port")


def find_chromium() -> str | None:
    """The headless shell is the same browser without its windows, and takes less of the processor."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("NLPMIX_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(*more_flags: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=[*FLAGS, *more_flags])


@dataclass(frozen=True)
class Server:
    url: str
    pid: int
    log: Path


@contextmanager
def serve(command: Sequence[str] = NLPMIX, folder: Path = ROOT, **environment: str) -> Iterator[Server]:
    """A dashboard on a free loopback port, with an empty result cache. The port is added to the command."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, Path(scratch, "log").open("w") as log:
        variables = os.environ | {"NLPMIX_RESULT_CACHE": f"{scratch}/fits"} | environment
        process = subprocess.Popen([*command, str(port)], cwd=folder, env=variables, stdout=log, stderr=log)
        try:
            while True:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                    break
                if process.poll() is not None:
                    raise RuntimeError(Path(log.name).read_text())
                time.sleep(0.1)
            yield Server(f"http://127.0.0.1:{port}", process.pid, Path(log.name))
        except Exception:
            print(f"The server's log:\n{Path(log.name).read_text()}")
            raise
        finally:
            process.kill()
            process.wait()


class Tab:
    """One user, in a browser session of their own. Each action returns once the page has been redrawn."""

    def __init__(self, browser: Browser, url: str, size: tuple[int, int] = LAPTOP, theme: Any = "light") -> None:
        self.url, self.requests = url, []
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, color_scheme=theme)
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE / 4)
        self.page.on("request", lambda request: self.requests.append(request.url))

    def visit(self, path: str = "") -> "Tab":
        self.page.goto(f"{self.url}/{path}")
        self.page.get_by_role("link", name="Simulate", exact=True).wait_for(timeout=PATIENCE)
        return self.settle()

    def settle(self) -> "Tab":
        quiet = '[data-testid="stApp"][data-test-script-state="notRunning"]'
        for _ in range(2):
            self.page.wait_for_timeout(200)
            self.page.locator(quiet).wait_for(timeout=PATIENCE)
        return self

    def go(self, name: str) -> "Tab":
        self.page.locator(".st-key-navigation").get_by_role("link", name=name, exact=True).click()
        return self.settle()

    def button(self, name: str) -> Locator:
        """The first whose own text holds the name: a picture's description does not count."""
        return self.page.get_by_role("button", name=name).filter(visible=True, has_text=name).first

    def click(self, name: str) -> "Tab":
        self.button(name).click()
        return self.settle()

    def unfold(self, title: str) -> "Tab":
        self.page.locator("summary", has_text=title).click()
        return self.settle()

    def fill(self, label: str, text: object) -> "Tab":
        field = self.page.get_by_label(label, exact=True).and_(self.page.locator("input"))
        field.fill(str(text))
        field.press("Tab")
        return self.settle()

    def open_menu(self, label: str) -> None:
        menu = self.page.get_by_role("combobox", name=re.compile(f"{re.escape(label)}$"))
        menu.scroll_into_view_if_needed()  # a scroll would close the open menu
        self.page.wait_for_timeout(200)
        menu.click()

    def pick(self, label: str, option: str) -> "Tab":
        self.open_menu(label)
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def tab(self, title: str) -> "Tab":
        self.page.get_by_role("tab", name=title, exact=True).click()
        return self.settle()

    def slide(self, label: str, steps: int) -> "Tab":
        for _ in range(abs(steps)):
            self.page.get_by_role("slider", name=label).first.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.page.wait_for_timeout(300)
        return self.settle()

    def upload(self, path: Path | Sequence[Path], label: str = "Upload a spreadsheet") -> "Tab":
        self.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(path)
        self.page.wait_for_timeout(300)
        return self.settle()

    def download(self, name: str, folder: Path) -> Path:
        with self.page.expect_download(timeout=PATIENCE) as started:
            self.button(name).click()
        started.value.save_as(folder / started.value.suggested_filename)
        return folder / started.value.suggested_filename

    def open_figure(self, which: int = 0) -> "Tab":
        """The dialog of the page's first figures, or of later ones."""
        self.page.get_by_role("button", name=re.compile("Download th(is|ese) figure")).filter(visible=True).nth(
            which
        ).click()
        self.page.get_by_role("dialog").locator("img").wait_for(timeout=PATIENCE)
        return self.settle()

    def download_figure(self, kind: str, folder: Path, which: int = 0) -> Path:
        """From the dialog that is open, or else as `open_figure`."""
        dialog = self.page.get_by_role("dialog")
        if not dialog.count():
            self.open_figure(which)
        with self.page.expect_download(timeout=PATIENCE) as started:
            dialog.get_by_role("button", name=kind).click()
        started.value.save_as(folder / started.value.suggested_filename)
        dialog.get_by_role("button", name="Close").click()
        self.settle()
        return folder / started.value.suggested_filename

    def drag(self, corners: Sequence[tuple[float, float]]) -> "Tab":
        """Across the first plot, between points given as shares of its width and height from the top left."""
        area = self.page.locator(".nsewdrag").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        assert box
        for position, (x, y) in enumerate(corners):
            self.page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=4)
            if not position:
                self.page.mouse.down()
        self.page.mouse.up()
        return self.settle()

    def sees(self, text: str) -> "Tab":
        """Waits for the text, but not once the page has failed."""
        deadline = time.monotonic() + PATIENCE / 1000
        while text not in (shown := self.text):
            if "Something went wrong" in shown or time.monotonic() > deadline:
                raise AssertionError(f"The page does not say “{text}”. It says: {shown[:3000]}")
            self.page.wait_for_timeout(250)
        return self

    def answer(self) -> str:
        """The headline, once the Results page is whole."""
        self.sees("Methods paragraph").settle()
        return self.page.get_by_role("heading", level=2).first.inner_text()

    def compared(self) -> "Tab":
        """Waits on Results for the paper's comparison, which runs behind the clusters."""
        return self.sees("favours").settle()

    def setting(self, label: str, value: object) -> "Tab":
        """One of those in the Results page's menu."""
        self.click("Settings")
        is_menu = self.page.get_by_role("combobox", name=re.compile(f"{re.escape(label)}$")).count()
        (self.pick if is_menu else self.fill)(label, str(value))
        return self.close_menu()

    def close_menu(self) -> "Tab":
        self.page.mouse.click(2, 300)
        return self.settle()

    @property
    def text(self) -> str:
        return self.page.get_by_test_id("stMain").text_content() or ""

    def screenshot(self, path: Path | str, whole: bool = True) -> None:
        size = self.page.viewport_size
        assert size
        if whole:
            height = self.page.get_by_test_id("stMainBlockContainer").evaluate("node => node.scrollHeight")
            self.page.set_viewport_size({"width": size["width"], "height": max(height - 100, size["height"])})
        self.page.wait_for_timeout(700)
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)
