"""The system's Chromium, driven by Playwright. A page that logs an error fails its test."""

import contextlib
import shutil

from playwright.sync_api import expect, sync_playwright

from tests.support.commands import missing_part

PANEL, TABLET, UPRIGHT = (1920, 1080), (1024, 768), (768, 1024)
SMALL_PANEL, PHONE = (1024, 600), (390, 760)
# The first has the same engine with no windows around it, and takes far less processor time.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Counts the tones that the page really starts.
_COUNT_TONES = """
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...at) { window.tones++; return start.apply(this, at); };
"""

expect.set_options(timeout=30_000)


@contextlib.contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None) or missing_part("Chromium")
    with sync_playwright() as playwright:
        flags = [*_QUIET, "--autoplay-policy=document-user-activation-required"]
        with playwright.chromium.launch(executable_path=path, args=flags) as browser:
            yield browser


class Screens:
    """Each is a browser of its own, with its own storage."""

    def __init__(self, browser):
        self.errors = []
        self._browser = browser
        self._contexts = []

    def blank(self, size=PANEL):
        context = self._browser.new_context(viewport={"width": size[0], "height": size[1]})
        self._contexts.append(context)
        page = context.new_page()
        page.add_init_script(_COUNT_TONES)
        page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        page.on("console", self._note)
        return page

    def open(self, url, size=PANEL):
        page = self.blank(size)
        page.goto(url)
        return page

    def close(self):
        for context in self._contexts:
            context.close()

    def _note(self, message):
        # Tests cut links and provoke refusals. A breach of the content policy is an error too.
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.errors.append(message.text)


def press(page, name):
    """The button of that name in the topmost dialog, or on the page."""
    scope = page.locator("dialog[open]:last-of-type, body:not(:has(dialog[open]))")
    scope.get_by_role("button", name=name, exact=True).click()
