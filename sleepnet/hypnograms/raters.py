"""Keep the rows of one session and one rater, where a table holds several."""

from dataclasses import replace

from sleepnet.hypnograms.columns import Layout
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.headings import heading_of, is_a_programs
from sleepnet.hypnograms.labels import bare_code, is_stage_name
from sleepnet.hypnograms.options import pick
from sleepnet.text import plain


def one_hypnogram(layout: Layout, document: Document) -> Layout:
    for kind in ("session", "rater"):
        columns = [c for c, heading in enumerate(layout.headings) if heading_of(heading)[0] == kind]
        if columns := [c for c in columns if len({row.cell(c) for row in layout.rows}) > 1]:
            layout = _of_one(kind, columns, layout, document)
    return layout


def _of_one(kind: str, columns: list[int], layout: Layout, document: Document) -> Layout:
    """A person's rows come before a program's. Raters who take turns make one hypnogram."""
    known, given = layout.columns, getattr(document.options, kind)
    label = known.get("stage", known.get("event"))
    time = next((known[k] for k in ("onset", "time", "end", "epoch") if k in known), None)
    keyed = [("/".join(map(row.cell, columns)), row) for row in layout.rows]
    staged = [
        (key, row)
        for key, row in keyed
        if is_stage_name(row.cell(label)) or bare_code(row.cell(label)) is not None
    ]
    names, times = list(dict.fromkeys(key for key, _ in staged)), {r.cell(time) for _, r in staged}
    meant = [name for name in names if given and plain(given) in map(plain, name.split("/"))]
    overlaps = len({(key, row.cell(time)) for key, row in staged}) > len(times)
    if not names or not (kind == "session" or overlaps or meant):
        return layout
    if kind == "rater" and not given:
        meant = [name for name in names if not is_a_programs(name)]
    if len(meant) != 1:
        meant = [names[pick(given, names, document.path, f"{kind}s", f"--{kind}")]]
    return replace(layout, rows=[row for key, row in keyed if key == meant[0]])
