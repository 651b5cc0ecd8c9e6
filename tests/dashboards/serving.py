"""The dashboard as its users start it, and a real browser on it."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--enable-unsafe-swiftshader"),
]


@contextmanager
def dashboard(store, *options):
    """Yields the process and its URL."""
    command = [sys.executable, "-m", "vnbgeo", "dashboard", "--port", "0", "--store", str(store), "--json"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True, env=os.environ) as process:
        try:
            yield process, json.loads("".join(process.stdout.readline() for _ in range(3)))["url"]
        finally:
            process.terminate()


@contextmanager
def chromium():
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


class Visit:
    """A tab. Requests to any other server than that of the `tiles` are aborted, and count as faults."""

    def __init__(self, browser, url, tiles="data:"):
        self.url, self.tiles, self.faults = url, tiles, []
        self.page = page = browser.new_page(
            viewport={"width": 1400, "height": 1100}, timezone_id="Asia/Tokyo"
        )
        page.set_default_timeout(40_000)
        expect.set_options(timeout=40_000)
        page.context.route(self._is_outside, self._abort)
        page.route_web_socket(self._is_outside, lambda socket: self.faults.append(socket.url))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on(
            "request", lambda request: request.url.endswith("fetched.png") and self.faults.append(request.url)
        )
        page.goto(url)
        self.main = page.get_by_test_id("stMain")

    def _is_outside(self, url):
        own = f"{self.url}/", f"{self.url.replace('http', 'ws')}/"
        return not url.startswith((*own, self.tiles, "data:", "blob:"))

    def _abort(self, route):
        self.faults.append(route.request.url)
        route.abort()

    def open(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        expect(self.main.get_by_role("heading", name=title)).to_be_visible()
        self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option).click()

    def settle(self):
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        expect(self.page.locator("[data-stale=true], [data-testid=stSkeleton]")).to_have_count(0)
        assert self.page.get_by_test_id("stException").all_inner_texts() == []
        assert self.page.get_by_test_id("stAlert").all_inner_texts() == []
