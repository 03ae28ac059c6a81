"""Opens a report in Chromium, and finds what a reader would see to be wrong."""

import os
import shutil
from contextlib import contextmanager

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
#: In pixels: a laptop's window, and the text of an A4 page.
_WIDTHS = {"screen": 1100, "print": 673}

_LAYOUT_FAULTS = """() => {
  const faults = [], slack = 0.5;
  const common = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  for (const figure of document.querySelectorAll("figure")) {
    const frame = figure.querySelector("svg").getBoundingClientRect();
    const labels = [...figure.querySelectorAll("svg text")].map(
      (text) => ({ words: text.textContent, box: text.getBoundingClientRect(), text }));
    if (!labels.length) faults.push(`unlabelled: ${figure.id}`);
    labels.forEach(({ words, box, text }, index) => {
      if (text.closest("[clip-path]")
          || common(box, frame, "left", "right") < box.width - slack
          || common(box, frame, "top", "bottom") < box.height - slack)
        faults.push(`clipped: "${words}" in ${figure.id}`);
      for (const other of labels.slice(index + 1))
        if (common(box, other.box, "left", "right") > slack
            && common(box, other.box, "top", "bottom") > slack)
          faults.push(`overlap: "${words}" and "${other.words}" in ${figure.id}`);
    });
  }
  for (const part of document.querySelectorAll("html, h1, h2, p, li, td, th, .scroll"))
    if (part.scrollWidth > part.clientWidth + 1)
      faults.push(`too wide: ${part.tagName} "${part.textContent.trim().slice(0, 40)}"`);
  for (const name of document.querySelectorAll("code, td.name")) {
    const walker = document.createTreeWalker(name, NodeFilter.SHOW_TEXT);
    while (walker.nextNode())
      for (const word of walker.currentNode.data.matchAll(/[a-z0-9]{2,}/gi)) {
        const range = new Range();
        range.setStart(walker.currentNode, word.index);
        range.setEnd(walker.currentNode, word.index + word[0].length);
        if (new Set([...range.getClientRects()].map((line) => line.top)).size > 1)
          faults.push(`broken word: ${word[0]} in ${name.textContent}`);
      }
  }
  if (![...document.fonts].some((font) => font.status === "loaded"))
    faults.push("font: that of the figures did not load");
  return faults;
}"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert program, "The browser tests need chromium on PATH, or its path in CHROMIUM."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


def faults(browser, path):
    """Every console message, dialogue, request, and clipped or overlapping label of a page."""
    found, address = [], path.resolve().as_uri()

    def note_request(request):
        if request.url != address and not request.url.startswith("data:"):
            found.append(f"request: {request.url}")

    def note_dialogue(dialogue):
        found.append(f"dialogue: {dialogue.message}")
        dialogue.dismiss()

    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("console", lambda message: found.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: found.append(f"console: {error}"))
        page.on("request", note_request)
        page.on("dialog", note_dialogue)
        page.goto(address)
        page.evaluate("async () => { await document.fonts.ready; }")
        for media, width in _WIDTHS.items():
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            found += [f"{fault} ({media})" for fault in page.evaluate(_LAYOUT_FAULTS)]
    return found
