"""Headless Chromium, which keeps what a page logs and what it asks of the network."""

import json
import os
from pathlib import Path
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = "/usr/bin/chromium"
        flags = ["headless", "disable-gpu", "disable-dev-shm-usage", "hide-scrollbars"]
        # No name resolves, so neither the browser nor a page can reach anything.
        flags += ["host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE localhost", "no-proxy-server"]
        for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
            options.arguments.append(f"--{flag}")
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver: Any = webdriver.Chrome(
            service=Service("/usr/bin/chromedriver"), options=options
        )

    def close(self) -> None:
        self.driver.quit()

    def open(self, page: Path, width: int = 1280, height: int = 900, dark: bool = False) -> None:
        self.driver.get("about:blank")
        self.complaints()
        self.requests()
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})
        self.driver.get(page.as_uri())

    def complaints(self) -> list[str]:
        """What has gone to the console since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")]

    def requests(self) -> list[str]:
        """The addresses asked for since the last call, the page's own among them."""
        events = [
            json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance")
        ]
        return [
            event["params"]["request"]["url"]
            for event in events
            if event["method"] == "Network.requestWillBeSent"
        ]

    def evaluate(self, expression: str, *arguments: object) -> Any:
        return self.driver.execute_script(f"return {expression}", *arguments)

    def one(self, selector: str) -> WebElement:
        element: WebElement = self.driver.find_element(By.CSS_SELECTOR, selector)
        return element

    def texts(self, selector: str) -> list[str]:
        """Of the matching elements that are shown."""
        shown = "[...document.querySelectorAll(arguments[0])].filter(e => e.checkVisibility())"
        return list(self.evaluate(f"{shown}.map(e => e.textContent)", selector))

    def press(self, *keys: str) -> None:
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()  # type: ignore
