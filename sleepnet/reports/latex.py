"""A table as LaTeX. It needs only the package booktabs."""

import re

from sleepnet.reports.tables import Rows, Table, columns_of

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
    first, *others = columns_of(rows) or [""]
    cells = {column: [row.get(column, "") for row in rows] for column in (first, *others)}
    longest = {column: max(map(len, [column, *own])) for column, own in cells.items()}
    widths = {column: 2 + min(length, _LONGEST_CELL) for column, length in longest.items()}
    blocks = [[first]]
    for column in others:
        if sum(map(widths.__getitem__, [*blocks[-1], column])) > _CHARACTERS_TO_A_LINE:
            blocks.append([first])
        blocks[-1].append(column)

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
