"""A table as LaTeX. It needs only the package booktabs."""

import re

from sleepnet.reports.tables import Rows, Table, column_blocks

_AS_MATHS = {
    **{"κ": "kappa", "Δ": "Delta", "τ": "tau", "λ": "lambda", "α": "alpha", "µ": "mu", "μ": "mu"},
    **{"β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "θ": "theta", "σ": "sigma"},
    **{"±": "pm", "×": "times", "·": "cdot", "≥": "geq", "≤": "leq", "≈": "approx", "→": "to"},
    **{"\\": "backslash", "~": "sim"},
}
_WRITTEN = str.maketrans(
    {character: rf"$\{name}$" for character, name in _AS_MATHS.items()}
    | {character: rf"\{character}" for character in "&%$#_{}"}
    | {character: f"${character}$" for character in "<>|"}
    | {character: f"{{{character}}}" for character in "[]*"}  # these can extend a line's end
    | {"^": r"\^{}", "−": "$-$", "\n": " ", "`": ""}
)
_NUMBER = re.compile(r"[<+-]? ?[\d.,]+( (±|to) [+-]?[\d.]+)?|undefined|")
_CHARACTERS_TO_A_LINE, _LONGEST_CELL = 135, 36


def escaped(text: str) -> str:
    return re.sub(r"(^|(?<=[\s(]))-(?=\d)", "−", text).translate(_WRITTEN)


def latex(table: Table) -> str:
    grids = [_tabular(table.rows)]
    grids += [
        f"{escaped(title)}\n\n{_tabular(rows)}" for title, rows in table.parts.items() if rows
    ]
    notes = rf"\parbox{{\linewidth}}{{{escaped(' '.join(table.notes))}}}"
    caption = re.sub(r"^Table \w+: ", "", table.title)  # LaTeX numbers it
    return "\n".join(
        [
            r"% This table needs \usepackage{booktabs}.",
            r"\begin{table*}",
            rf"\caption{{{escaped(caption)}}}",
            r"\centering\scriptsize\setlength{\tabcolsep}{3pt}\smallskip",
            "\n\n\\medskip\n".join([*grids, notes]),
            "\\end{table*}\n",
        ]
    )


def _tabular(rows: Rows) -> str:
    """Columns that would run off the page continue below, beside the first one again."""
    blocks = column_blocks(rows, _CHARACTERS_TO_A_LINE, _LONGEST_CELL)
    if "Remark" in blocks[0]:  # it needs a column here, which the first block has no room for
        blocks[0].remove("Remark")
        blocks.append([blocks[0][0], "Remark"])
    cells = {column: [row.get(column, "") for row in rows] for own in blocks for column in own}
    longest = {column: max(map(len, [column, *own])) for column, own in cells.items()}

    def alignment(column: str) -> str:
        if longest[column] > _LONGEST_CELL:
            return f"p{{{_LONGEST_CELL // 2}em}}"
        return "r" if all(map(_NUMBER.fullmatch, cells[column])) else "l"

    def block(columns: list[str]) -> str:
        lines = [columns, *zip(*map(cells.__getitem__, columns), strict=True)]
        head, *body = (" & ".join(map(escaped, line)) + r" \\" for line in lines)
        begin = rf"\begin{{tabular}}{{{''.join(map(alignment, columns))}}}"
        return "\n".join(
            [begin, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        )

    return "\n\n\\medskip\n".join(map(block, blocks))
