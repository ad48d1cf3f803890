"""A summary as Markdown, with GitHub's tables."""

import re

from .cells import PlainTable, one_line

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$#]")


def markdown_text(tables: list[PlainTable], notes: list[str]) -> str:
    """Each table under its title, and then a paragraph for each note."""
    blocks = []
    for table in tables:
        if table.title:
            blocks.append(f"**{_escape(table.title)}**")
        blocks.append(_pipe_table(table))
    blocks += [_escape(one_line(note)) for note in notes]
    return "\n\n".join(blocks)


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def _pipe_table(table: PlainTable) -> str:
    rows = [[_escape(text) for text in row] for row in table.rows]
    columns = range(len(rows[0]))
    if not table.has_header:  # Markdown has no table without one
        rows.insert(0, ["" for _ in columns])
    rows.insert(1, [":--" if table.is_label(j) else "--:" for j in columns])
    widths = table._replace(rows=rows).widths()
    lines = []
    for row in rows:
        cells = [(row[j].ljust if table.is_label(j) else row[j].rjust)(widths[j]) for j in columns]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
