import ast
import importlib
import re
from pathlib import Path

import statsmodels_volext as vx

PACKAGE = Path(vx.__file__).parent
PAGE = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")


def ceilings(tree):
    """The expressions that a module compares a request with before it refuses it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise):
            names = (each for each in ast.walk(node.test) if isinstance(each, ast.Name))
            yield from (name for name in names if "MOST_" in name.id)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "check_count":
            yield from node.args[3:]


def enforced():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        for node in ceilings(ast.parse(path.read_text("utf-8"))):
            try:
                value = eval(ast.unparse(node), vars(importlib.import_module(".".join(parts))))
            except NameError:  # it depends on the data
                continue
            if isinstance(value, int):
                yield path.name, value


def test_the_figure_of_every_fixed_limit_is_on_the_page():
    listed = {
        int(digits.replace(",", "")) * (10**6 if million else 1)
        for digits, million in re.findall(r"(\d[\d,]*)( million)?", PAGE)
    }
    limits = set(enforced())
    assert len(limits) > 25
    assert not {(file, value) for file, value in limits if value not in listed}
