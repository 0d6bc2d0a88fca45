import pytest
from manual import PAGES, anchors, links


def broken_links(page):
    broken = []
    for link in links(page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target.read_text())):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `auto` method\n[a](#the-auto-method) [b](page.md#gone) ![c](gone.png)")
    assert broken_links(page) == ["page.md#gone", "gone.png"]


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    linked = {readme.parent / link.partition("#")[0] for link in links(readme.read_text())}
    assert [page.name for page in others if page not in linked] == []
