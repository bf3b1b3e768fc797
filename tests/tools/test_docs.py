"""The manual: its examples run, and the files that it links to exist."""

import re
import shlex
from urllib.parse import urljoin, urlsplit

import pytest

from flipfree.batch import arguments
from tests.support import ROOT
from tools import manual, options

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


def names(path):
    return path.name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=names)
def test_python_examples_run(page, blender, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"bpy": blender}
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), namespace)


def test_command_lines_are_accepted():
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh"))
    lines = re.findall(r"(?m)^(?:blender --command )?flipfree (.*)", text)
    assert lines
    for line in lines:
        arguments.parser().parse_args(shlex.split(line.partition(">")[0], comments=True))


def test_links_lead_to_files_and_headings():
    """In the pages as the zips have them, whose anchors are named as GitHub's are."""
    files = manual.files() | {"LICENSE": b""}
    links = [
        (page, urlsplit(urljoin(page, link)))
        for page, content in files.items()
        if page.endswith(".html")
        for link in re.findall(r'(?:href|src)="(?!https?:)([^"]+)"', content.decode())
    ]
    assert len(links) > 2 * len(PAGES)
    broken = [
        (page, link.geturl())
        for page, link in links
        if link.path not in files
        or (link.fragment and f'id="{link.fragment}"'.encode() not in files[link.path])
    ]
    assert broken == []


def test_the_web_pages_show_no_markup_as_text():
    pages = {name: text for name, text in manual.files().items() if name.endswith(".html")}
    assert b"<br>" in pages["docs/options.html"]
    assert [name for name, text in pages.items() if re.search(rb"&lt;(br|!--)", text)] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    shown = set(re.findall(r"pictures/([\w-]+\.png)\)", text))
    assert shown == {path.name for path in ROOT.glob("docs/pictures/*")}


def test_the_table_of_options_is_current():
    assert options.PAGE.read_text("utf-8") == options.page(), "run: python tools/dev.py options"
