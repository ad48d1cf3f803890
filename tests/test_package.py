import inspect
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import statsmodels_volext as vx
from statsmodels_volext.variance.distributions import DISTRIBUTIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```python\n(.*?)```", re.DOTALL)


def test_importing_compiles_nothing_and_loads_no_matplotlib(tmp_path):
    code = """
import gc, sys
import statsmodels_volext
from numba.core.registry import CPUDispatcher
ours = [k for k in gc.get_objects() if isinstance(k, CPUDispatcher) and "volext" in k.__module__]
print(len(ours) > 20, any(k.signatures for k in ours), "matplotlib" in sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output.split() == ["True", "False", "False"]


@pytest.mark.filterwarnings("ignore:Read (dax|banks).csv")  # files.md shows what is skipped
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    scope = {}
    with mock.patch.dict(DISTRIBUTIONS):  # the architecture page adds one
        exec("\n".join(EXAMPLE.findall(page.read_text())), scope)
    plt.close("all")
    assert scope["vx"].__name__ == "statsmodels_volext"
    if page.name == "README.md":
        results = scope["results"]
        for value in [f"{results.llf:.3f}", *results.params[:4].map("{:.4f}".format)]:
            assert value in page.read_text()


def test_the_source_of_every_public_class_is_found():
    for name in vx.__all__:
        if isinstance(member := getattr(vx, name), type):
            assert f"class {name}" in inspect.getsource(member)


def test_the_api_reference_lists_every_public_name():
    listed = set(re.findall(r"^   (\w+)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE))
    modules = {"datasets", "evaluation", "stats"}
    assert listed == set(vx.__all__).union(*(getattr(vx, m).__all__ for m in modules)) - modules
