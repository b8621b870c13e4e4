from sleepnet.reports.latex import escaped, latex
from sleepnet.reports.tables import Table, number


def test_text_stays_text():
    assert escaped("a_b & 5% κ -0.1 x-1 <\\") == r"a\_b \& 5\% $\kappa$ $-$0.1 x-1 $<$$\backslash$"
    assert number(-1e-7, "accuracy", "+") == "+0.00"


def test_numbers_stand_right_and_a_wide_table_continues_under_its_first_column():
    row = {"System": "A", "Note": "n" * 37} | {f"Metric {n:02}": "1.5 ± 0.1" for n in range(9)}
    text = latex(Table("t", "Table IV: wide", [row], [], ["A note."]))
    assert [line for line in text.splitlines() if "begin{tabular}" in line] == [
        r"\begin{tabular}{lp{18em}rrrrrrrr}",
        r"\begin{tabular}{lr}",
    ]
    assert "System & Metric 08" in text and r"\caption{wide}" in text and "{A note.}" in text
