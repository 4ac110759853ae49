"""A running `serve`, and a real browser to look at it with."""

import os
import shutil
import threading
from contextlib import contextmanager

import httpx
import pytest

import lcvitals
from lcvitals.model.clock import SystemClock
from lcvitals.service.pipeline.flow import Pipeline
from lcvitals.service.serving import Serving
from lcvitals.web.server import dashboard


@contextmanager
def served(port=0, token=None):
    """Gives a client that acts as the dashboard's own page, and the service."""
    with Pipeline.opened(lcvitals.load_config(), SystemClock(), lambda _: None) as pipeline:
        serving = Serving(pipeline)
        (thread := threading.Thread(target=serving.run)).start()
        try:
            with (
                dashboard(serving, port=port, token=token) as address,
                httpx.Client(base_url=address, headers={"Origin": address}, trust_env=False, timeout=30) as client,
            ):
                yield client, serving
        finally:
            serving.stopping.set()
            thread.join()


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    if (program := shutil.which("chromium") or shutil.which("chrome")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()
