"""The pages as Chromium lays them out: wide, on a telephone and on paper."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH"),
]

# In CSS pixels. Paper is A4 within the pages' margins.
WIDTHS = {"telephone": 390, "desktop": 1280, "paper": 672}
HEIGHT = 700

# The pages allow no script, so each is measured in a frame, from outside.
MEASURE = """
function brokenWords(page) {
  const broken = [], texts = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    if (texts.currentNode.parentElement.closest(".checksum")) continue;
    for (const word of texts.currentNode.data.matchAll(/[A-Za-z0-9]+/g)) {
      const range = page.createRange();
      range.setStart(texts.currentNode, word.index);
      range.setEnd(texts.currentNode, word.index + word[0].length);
      if (range.getClientRects().length > 1) broken.push(word[0]);
    }
  }
  return broken;
}
onload = () => {
  const found = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    found[frame.id] = {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      answer: page.getElementById("answer").getBoundingClientRect(),
      scales: all("img").map(img => img.naturalWidth && img.width / img.naturalWidth),
      broken: brokenWords(page),
      cut: all(".scroll").filter(box => box.scrollWidth > box.clientWidth + 1).length,
    };
    frame.remove();
  }
  document.body.textContent = JSON.stringify(found);
};
"""


def chromium(folder, page, *arguments):
    path = folder / "page.html"
    path.write_text(page, encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        f"--user-data-dir={folder / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, *arguments, path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


def as_printed(page):
    assert "@media print" in page and "@media screen" in page
    return page.replace("@media print", "@media all").replace("@media screen", "@media print")


@pytest.fixture(scope="module")
def layouts(pages, tmp_path_factory):
    frames = [
        f'<iframe id="{kind} {medium}" width="{width}" height="{HEIGHT}" '
        f'srcdoc="{html.escape(as_printed(page) if medium == "paper" else page)}"></iframe>'
        for kind, page in pages.items()
        for medium, width in WIDTHS.items()
    ]
    harness = f'<!DOCTYPE html><meta charset="utf-8"><script>{MEASURE}</script>{"".join(frames)}'
    dom = chromium(tmp_path_factory.mktemp("browser"), harness, "--dump-dom")
    found = json.loads(re.search(r"<body>(\{.*\})</body>", dom)[1])
    assert len(found) == len(frames)
    return found


def test_no_page_scrolls_sideways(layouts):
    assert [name for name, layout in layouts.items() if layout["overflow"] > 0] == []


def test_answer_is_on_the_first_screen(layouts):
    for name, layout in layouts.items():
        box = layout["answer"]
        assert 0 <= box["top"] < box["bottom"] < HEIGHT / 2, name
        assert 0 <= box["left"] < box["right"] <= WIDTHS[name.split()[1]], name


def test_every_picture_is_drawn_large_enough_to_read(layouts):
    for name, layout in layouts.items():
        least = 0.4 if name == "network telephone" else 0.75  # A map of the world has to shrink.
        assert min(layout["scales"]) > least, name


def test_no_table_is_cut_off(layouts):
    assert [name for name, layout in layouts.items() if layout["cut"]] == []


def test_no_word_is_broken(layouts):
    assert {name: layout["broken"] for name, layout in layouts.items() if layout["broken"]} == {}


def test_site_prints_on_a_few_sheets(pages, tmp_path):
    chromium(tmp_path, pages["filled"], f"--print-to-pdf={tmp_path / 'page.pdf'}")
    sheets = re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())
    assert 2 <= len(sheets) <= 6
