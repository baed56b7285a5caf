import re

import pytest
from generators.pages import BLOCKS, DOCS, filled
from support import ROOT

README = ROOT / "README.md"


@pytest.mark.parametrize("page", BLOCKS)
def test_what_a_page_takes_from_the_code_is_current(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    assert text == filled(page), "run: python docs/fill_tables.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readmes_links_lead_somewhere():
    """Those of the other pages are checked by `python run.py docs`."""
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", README.read_text(encoding="utf-8"))
    assert links
    for link in links:
        file, _, anchor = link.partition("#")
        target = ROOT / file if file else README
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_manual_stays_short():
    """Code, and blocks that come from the code, do not count."""
    words = 0
    for page in README, *DOCS.rglob("*.md"):
        text = page.read_text(encoding="utf-8")
        for unwritten in r"<!-- (\S+) -->.*?<!-- /\1 -->", "```.*?```":
            text = re.sub(unwritten, "", text, flags=re.DOTALL)
        words += sum(bool(re.search(r"\w", word)) for word in text.split())
    assert words <= 32_000, "leave out what no reader needs, and keep the words that explain"
