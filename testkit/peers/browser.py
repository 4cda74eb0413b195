"""Drives headless Chromium through chromedriver, with the few WebDriver calls that the tests need."""

import base64
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import requests

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
"""The key under which WebDriver gives an element's id."""
TAB, ENTER = "\ue004", "\ue007"
"""How WebDriver names those keys."""
FOCUSED = """const it = document.activeElement;
return it === document.body ? "" : (it.ariaLabel ?? (it.labels?.[0] ?? it).innerText).trim();"""
"""The name by which a person knows the control that has the focus."""
AUDIT = """; const done = arguments[0];
axe.run().then((result) => done(result.violations.map((it) => `${it.id}: ${it.nodes[0].html}`)));"""


class DriverError(Exception):
    """The driver refused a call."""


def wait_for(what: str, probe: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 30
    cause = ""
    while time.monotonic() < deadline:
        try:
            if found := probe():
                return found
        except (DriverError, requests.ConnectionError) as error:
            cause = str(error)
        time.sleep(0.05)
    raise TimeoutError(f"{what} {cause}")


class Browser:
    def __init__(self, port: int) -> None:
        self.driver = subprocess.Popen(
            ["chromedriver", f"--port={port}"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        self.root = f"http://127.0.0.1:{port}"

    def __enter__(self) -> Self:
        flags = ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-background-networking"]
        wanted = {"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}}
        try:
            wait_for("chromedriver", lambda: requests.get(f"{self.root}/status", timeout=60).ok)
            self.root += "/session/" + self.call("/session", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        except BaseException:
            self.driver.terminate()
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        try:
            if kind:
                print(self.text())
            requests.delete(self.root, timeout=60)
        finally:
            self.driver.terminate()
            self.driver.wait()

    def call(self, path: str, body: dict[str, Any]) -> Any:
        reply = requests.post(self.root + path, json=body, timeout=120)
        if not reply.ok:
            raise DriverError(reply.json()["value"]["message"])
        return reply.json()["value"]

    def script(self, source: str) -> Any:
        return self.call("/execute/sync", {"script": source, "args": []})

    def open(self, url: str) -> None:
        self.call("/url", {"url": url})

    def on(self, xpath: str, action: str, body: dict[str, Any]) -> None:
        def attempt() -> bool:
            element = self.call("/element", {"using": "xpath", "value": xpath})[ELEMENT]
            self.call(f"/element/{element}/{action}", body)
            return True

        wait_for(xpath, attempt)

    def click(self, text: str, within: str = "") -> None:
        """Clicks the button, link or option that a person would know by that text."""
        named = f"normalize-space()='{text}' or starts-with(@aria-label, '{text}')"
        self.on(f"{within}//*[self::button or self::a or self::option][{named}]", "click", {})

    def fill(self, label: str, text: str, within: str = "") -> None:
        field = f"{within}//label[starts-with(normalize-space(), '{label}')]/input"
        self.on(field, "clear", {})
        self.on(field, "value", {"text": text})

    def keys(self, text: str) -> None:
        strokes = [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")]
        self.call("/actions", {"actions": [{"type": "key", "id": "keyboard", "actions": strokes}]})

    def tab_to(self, name: str) -> None:
        """Presses Tab until the focus is on a control whose name starts so."""

        def attempt() -> bool:
            self.keys(TAB)
            return str(self.script(FOCUSED)).startswith(name)

        wait_for(f"the focus on {name}", attempt)

    def press(self, name: str) -> None:
        self.tab_to(name)
        self.keys(ENTER)

    def type_into(self, label: str, text: str) -> None:
        self.tab_to(label)
        self.keys(text)

    def text(self) -> str:
        return str(self.script("return document.body.innerText"))

    def see(self, text: str) -> None:
        wait_for(text, lambda: text in self.text())

    def errors(self) -> list[str]:
        log = self.call("/se/log", {"type": "browser"})
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]

    def devtools(self, command: str, **params: Any) -> Any:
        return self.call("/goog/cdp/execute", {"cmd": command, "params": params})

    def screen(self, width: int, height: int, scheme: str) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **size)
        self.devtools("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def screenshot(self, file: Path) -> None:
        file.write_bytes(base64.b64decode(self.devtools("Page.captureScreenshot")["data"]))

    def look(self, name: str) -> None:
        """Checks the page with axe-core, wide and at a phone's width, where it stays.

        With MAGPIE_TEST_SCREENSHOTS, a picture of each goes to that folder.
        """
        axe = Path(os.environ["MAGPIE_TEST_NODE_PACKAGES"], "node_modules/axe-core/axe.min.js").read_text()
        for label, width, scheme in [("wide", 1200, "light"), ("narrow", 390, "dark")]:
            self.screen(width, 1000, scheme)
            if folder := os.environ.get("MAGPIE_TEST_SCREENSHOTS"):
                self.screenshot(Path(folder) / f"{name}-{label}.png")
            if not self.script("return document.documentElement.scrollWidth <= innerWidth"):
                raise AssertionError(f"{name} overflows")
            if faults := self.call("/execute/async", {"script": axe + "\n" + AUDIT, "args": []}):
                raise AssertionError(f"{name}, {label}: {faults}")
