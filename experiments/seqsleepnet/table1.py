"""Table I: parameters of SeqSleepNet."""

from sleepnet.experiments.seqsleepnet.systems import LENGTHS, seqsleepnet
from sleepnet.reproduction import Output, Reproduction, Run, parameter_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    used = runs(reproduction)["SeqSleepNet-20"].recipe
    attention = (
        used.options.get("attention_units")
        or f"{2 * used.options['units']}, as equation (11) needs"
    )
    rows = {
        "Sequence length, L": ("10, 20, 30", ", ".join(map(str, LENGTHS))),
        "Filters, M": ("32", used.options["filters"]),
        "Size of the hidden state": ("64", used.options["units"]),
        "Size of the attention weights": ("64", attention),
        "Dropout": ("0.25", used.options["dropout"]),
        "λ": ("0.001", used.l2),
    }
    return [parameter_table("table1", "Table I: parameters of SeqSleepNet", rows)]


if __name__ == "__main__":
    run_script(__file__)
