"""Reads the manual's pages: their fenced blocks, links and headings."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]

_BLOCK = re.compile(
    r"^(?: *<!-- (?P<marker>[^:\n]+): (?P<argument>[^\n]+?) -->\n+)?"
    r" *(?P<fence>```+)(?P<language>\w*)[^\n]*\n(?P<code>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    code: str
    marker: str | None  # From a comment such as <!-- file: flu.toml --> above the fence.
    argument: str | None


def blocks(text):
    return [
        Block(
            text.count("\n", 0, match.start("code")),
            match["language"],
            textwrap.dedent(match["code"]),
            match["marker"],
            match["argument"],
        )
        for match in _BLOCK.finditer(text)
    ]


def links(text):
    """The targets of links and pictures, without those on the web."""
    prose = re.sub(r"`[^`\n]*`", "", _BLOCK.sub("", text))
    found = re.findall(r"\]\(([^)\s]+)", prose) + re.findall(r'(?:src|href)="([^"]+)"', prose)
    return [target for target in found if not re.match(r"\w+:", target)]


def anchors(text):
    """The headings, as GitHub names them in links."""
    headings = re.findall(r"^#+ +(.*)", _BLOCK.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
