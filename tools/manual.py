"""The manual as web pages, which the zips ship: a browser shows Markdown as plain text."""

import re

from . import ROOT

_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Flip-Free manual</title>
<style>
  :root { color-scheme: light dark }
  body { max-width: 52em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 system-ui, sans-serif }
  img { max-width: 100% }
  pre { padding: 1em; overflow: auto; background: #8882 }
  table { margin: 1em 0; border-collapse: collapse }
  th, td { padding: 0.3em 0.6em; border: 1px solid #8886; text-align: left; vertical-align: top }
</style>
<nav><a href="HOME">Flip-Free manual</a></nav>
"""


def files() -> dict[str, bytes]:
    """The pages and their pictures, by their paths in the zip. The README is the first page."""
    from markdown_it import MarkdownIt  # not at the top: window tests import `zips` in Blender
    from mdit_py_plugins.anchors import anchors_plugin

    markdown = MarkdownIt().enable("table").use(anchors_plugin, max_level=6)
    found = {}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        name = page.relative_to(ROOT).with_suffix(".html")
        head = _PAGE.replace("HOME", "../" * (len(name.parts) - 1) + "README.html")
        body = markdown.render(page.read_text("utf-8"))
        body = re.sub(r'(href="[^":#]*)\.md\b', r"\1.html", body)
        found[name.as_posix()] = (head + body).encode()
    for picture in sorted(ROOT.glob("docs/pictures/*.png")):
        found[picture.relative_to(ROOT).as_posix()] = picture.read_bytes()
    return found
