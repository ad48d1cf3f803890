"""
Draw the manual's pictures: a diagram, and the first figure that each page's code makes.

    python scripts/draw_figures.py [page ...]
"""

import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from fill_outputs import filled
from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"


def save(figure, name):
    """A palette of 64 colours keeps the repository small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=100)
    image = Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    image.save(DOCS / "images" / f"{name}.png", optimize=True)
    plt.close("all")


def alignment():
    """Which months reach a day in June."""
    figure, ax = plt.subplots(figsize=(8, 2.6), layout="constrained")
    rows = {"Midas(x, 3)": 0, "Midas(x, 3, delay=1)": 1}
    for y, delay in enumerate(rows.values(), 1):
        for month in range(6):
            lag = 5 - month - delay
            used = 1 <= lag <= 3
            text = f"lag {lag}" if used else "not yet known" if lag < 1 else "too old"
            ax.barh(y, 0.94, 0.6, month + 0.03, color="C0" if used else "0.9")
            ax.text(month + 0.5, y, text, ha="center", va="center", color="w" if used else "0.3")
    days = pd.bdate_range("2018-01", "2018-06-30")
    colors = ["C3" if day.month == 6 else "0.7" for day in days]
    ax.vlines(days.month - 1 + (days.day - 0.5) / days.days_in_month, -0.25, 0.25, colors)
    ax.set_xticks([month + 0.5 for month in range(6)], days.month_name().unique())
    ax.set_yticks(range(3), ["Daily returns", *rows])
    ax.set(xlim=(0, 6), ylim=(2.5, -0.5), title="The monthly values that reach each day of June")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return figure


if __name__ == "__main__":
    plt.switch_backend("agg")
    save(alignment(), "alignment")
    for page in [DOCS / f"{name}.md" for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        if f"images/{page.stem}.png" in text:
            filled(text, {})
            save(plt.figure(1), page.stem)
