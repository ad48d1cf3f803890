"""
Run the manual's pages, and write what each python block prints into a text block after it.

    python scripts/fill_outputs.py [docs/page.md ...]

An output that still agrees with the run is left as it is, so the text that quotes it stays true.
Figures from MCMC differ between machines. A line ``<!-- tolerance: 0.05 -->`` before their text
block says by how much.
"""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(
    r"(?P<call>```python\n(?P<code>.*?)```\n)"
    r"(?:\n(?P<comment><!-- tolerance: (?P<tolerance>[\d.]+) -->\n)?```text\n(?P<shown>.*?)```\n)?",
    re.DOTALL,
)
NUMBER = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")


def close(shown: str, printed: str, tolerance: float) -> bool:
    """
    Whether two numbers differ by no more than rounding, the optimiser and ``tolerance`` explain.

    That is one in the last digit, plus 0.5% up to 0.5. Counts and dates get only ``tolerance``.
    """
    if not shown.lstrip("-").isdigit():
        last_digit = 10.0 ** Decimal(shown).as_tuple().exponent
        tolerance += 1.01 * last_digit + min(0.005 * abs(float(shown)), 0.5)
    return abs(float(shown) - float(printed)) <= tolerance


def agree(shown: str, printed: str, tolerance: float = 0.0) -> bool:
    """Whether two outputs have the same words and close numbers, however they are spaced."""
    old, new = (NUMBER.split(re.sub(r"[-=]{4,}", "", text)) for text in (shown, printed))
    old_words, new_words = (["".join(part.split()) for part in parts[::2]] for parts in (old, new))
    return old_words == new_words and all(
        close(a, b, tolerance) for a, b in zip(old[1::2], new[1::2], strict=True)
    )


def run(code: str, scope: dict[str, object]) -> str:
    """What ``code`` prints, with its warnings about the data."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as output,
        pd.option_context("display.width", 100, "display.max_columns", 20),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", ValueWarning)
        warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}\n")
        exec(code, scope)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).strip("\n")


def filled(page: str, scope: dict[str, object]) -> str:
    """The text of a page with its outputs up to date. Its blocks run in ``scope``, in order."""

    def update(block: re.Match[str]) -> str:
        printed = run(block["code"], scope)
        if agree(block["shown"] or "", printed, float(block["tolerance"] or 0)):
            return block[0]
        if not printed:
            return block["call"]
        return f"{block['call']}\n{block['comment'] or ''}```text\n{printed}\n```\n"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return BLOCK.sub(update, page)


if __name__ == "__main__":
    plt.switch_backend("agg")
    for path in [Path(name) for name in sys.argv[1:]] or PAGES:
        text = path.read_text(encoding="utf-8")
        if (updated := filled(text, {})) != text:
            path.write_text(updated, encoding="utf-8")
            print(f"{path.name} has changed. Check the text that quotes its figures.")
        plt.close("all")
