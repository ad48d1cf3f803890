"""What keeps the source readable to a newcomer."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

import statsmodels_volext as vx

PACKAGE = Path(vx.__file__).parent
NODES = [
    (path.relative_to(PACKAGE), node)
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
]


def repeated(items):
    return [item for item, count in Counter(items).items() if count > 1]


def test_no_class_name_has_two_meanings():
    assert not repeated(n.name.lstrip("_") for _, n in NODES if isinstance(n, ast.ClassDef))


def test_no_docstring_leans_on_its_neighbour():
    docstrings = [(path, ast.get_docstring(node) or "") for path, node in NODES]
    assert not [each for each in docstrings if re.match(r"(That|Those|The same|Its)\b", each[1])]


def test_a_reference_file_needs_nothing_of_the_package():
    modules = [n for path, n in NODES if path.name == "reference.py" and isinstance(n, ast.Module)]
    imports = [node for module in modules for node in module.body if hasattr(node, "level")]
    assert len(modules) == 5
    assert not [node.module for node in imports if node.level or "volext" in node.module]


def test_the_bibliography_has_every_reference_in_one_spelling():
    pytest.importorskip("numpydoc")
    import write_bibliography

    current = write_bibliography.PAGE.read_text("utf-8")
    assert current == write_bibliography.page(), "Run python scripts/write_bibliography.py"
    titles = [
        re.match(r".+ \(\d{4}\)\. ([^.?]+)", each)[1] for each in write_bibliography.entries()
    ]
    assert not repeated(title.casefold() for title in titles)


def test_every_source_file_that_the_manual_names_exists():
    root = Path(__file__).parents[1]
    text = "".join(page.read_text("utf-8") for page in (root / "docs").glob("*.md"))
    named = set(re.findall(r"`([a-z]\w*/[\w/]*?(?:(?<=/)|\.py))`", text))
    named |= set(re.findall(r"(?:pytest|python) .*?\b((?:tests|scripts)/[\w/.]*\w)", text))
    folders = [root, PACKAGE, PACKAGE / "base", PACKAGE / "data", PACKAGE / "numerics"]
    assert len(named) > 40
    assert not [name for name in named if not any((each / name).exists() for each in folders)]
