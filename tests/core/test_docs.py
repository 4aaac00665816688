"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?:as `([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def has_examples(page):
    return any(language in ("python", "console") for _, language, _ in FENCE.findall(page.read_text("utf-8")))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path):
    """The lines after a command are excerpts of what it prints."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for file_name, language, text in FENCE.findall(page.read_text("utf-8")):
        if file_name:
            (tmp_path / file_name).write_text(text)
        elif language == "python":
            exec(text, {})
        elif language == "console":
            for example in text.split("$ ")[1:]:
                command, *excerpts = example.splitlines()
                words = [sys.executable, "-m", *shlex.split(command)]
                done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
                assert done.returncode == 0, done.stderr
                assert [line for line in excerpts if line not in done.stdout] == [], done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
