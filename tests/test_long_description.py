import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
long_description = runpy.run_path(str(ROOT / "setup.py"))["long_description"]

README = "![Plot](docs/a.png) [A page](docs/a.md#part), [another site](https://example.org/b)"


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("", " A page (`docs/a.md#part`), [another site](https://example.org/b)"),
        (
            "url = https://example.org/repo/",
            "![Plot](https://example.org/repo/raw/HEAD/docs/a.png) "
            "[A page](https://example.org/repo/blob/HEAD/docs/a.md#part), "
            "[another site](https://example.org/b)",
        ),
    ],
    ids=["no url", "url"],
)
def test_links_point_into_the_repository_or_become_paths(tmp_path, setting, expected):
    (tmp_path / "setup.cfg").write_text(f"[metadata]\n{setting}\n")
    (tmp_path / "README.md").write_text(README)
    assert long_description(tmp_path) == expected


def test_an_index_shows_our_example_and_no_relative_link():
    description = long_description(ROOT)
    example = re.search(r"```python.*?```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert example[0] in description
    assert not re.findall(r"\]\((?!https://).*", description)
