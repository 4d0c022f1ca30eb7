"""Start `ladderkit serve` and the system's Chromium. The page's tests, its benchmark and its picture all use these."""

import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WIDE, NARROW = {"width": 1366, "height": 900}, {"width": 380, "height": 760}
PATIENCE_MS = 240_000  # a first search compiles, perhaps beside other tests
# True once a search has ended and all of its design is on show.
SETTLED = "() => !document.querySelector('main.empty, main.outdated, .stale')"


@contextmanager
def serving(python=sys.executable, env=None):
    """The address of a new server, which runs in an empty folder."""
    command = [python, "-m", "ladderkit", "serve", "--port", "0", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            yield re.fullmatch(r"The page is at (\S+)\n", server.stdout.readline())[1]
        finally:
            server.terminate()


@contextmanager
def chromium():
    """A browser that can find no host but this one."""
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "Chromium is not installed. Run: make browser"
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic", "--disable-gpu"]
    with sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM, args=offline) as browser:
        yield browser


def settle(page):
    page.wait_for_function(SETTLED, timeout=PATIENCE_MS)
