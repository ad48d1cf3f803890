"""Make the description that a package index shows. All other settings are in setup.cfg."""

import configparser
import re
from pathlib import Path

# A Markdown link or picture whose target is a path in the repository.
RELATIVE_LINK = re.compile(r"(?P<picture>!?)\[(?P<text>[^\[\]]*)\]\((?P<path>[\w./-]+(#[\w-]+)?)\)")


def long_description(root: Path) -> str:
    """
    The README without relative links, which an index cannot follow.

    With a ``url`` in setup.cfg they point into that repository, in GitHub's layout of addresses.
    Without one, a link becomes its text and its path, and a picture is left out.
    """
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(root / "setup.cfg", encoding="utf-8")
    url = settings["metadata"].get("url", "").rstrip("/")

    def rewrite(link: re.Match[str]) -> str:
        text = link["text"]
        path = link["path"]
        if link["picture"]:
            return f"![{text}]({url}/raw/HEAD/{path})" if url else ""
        return f"[{text}]({url}/blob/HEAD/{path})" if url else f"{text} (`{path}`)"

    return RELATIVE_LINK.sub(rewrite, (root / "README.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    from setuptools import setup  # only a build has it, and the tests import this file

    setup(long_description=long_description(Path(__file__).parent))
