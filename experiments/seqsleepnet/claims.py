"""The SeqSleepNet paper's conclusions, tested."""

from sleepnet.experiments.seqsleepnet.systems import LENGTHS, deepsleepnet, seqsleepnet
from sleepnet.reproduction import MARGIN, Claim, Output, Reproduction, Run, claims_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        **{f"SeqSleepNet-{length}": seqsleepnet(reproduction, length) for length in LENGTHS},
        "Depth 2": seqsleepnet(reproduction, depth=2),
        "E2E-DeepSleepNet-20": deepsleepnet(reproduction),
        "E2E-ARNN": reproduction.run("e2e-arnn"),
        "1-max CNN": reproduction.run("one-to-one-cnn"),
        "DeepSleepNet1": reproduction.run("deepsleepnet1"),
    }


def build(reproduction: Reproduction) -> list[Output]:
    run = runs(reproduction)

    def claim(
        text: str, first: str, second: str, metric: str = "accuracy", margin: float | None = None
    ) -> Claim:
        return Claim(text, run[first], run[second], ("table2", first, second), metric, margin)

    depths = ("table3", "Depth 2, L = 20", "Depth 1, L = 20")
    claims = [
        claim("SeqSleepNet beats E2E-ARNN", "SeqSleepNet-20", "E2E-ARNN"),
        claim("SeqSleepNet beats E2E-DeepSleepNet", "SeqSleepNet-20", "E2E-DeepSleepNet-20"),
        claim(
            "SeqSleepNet finds more N1 than E2E-ARNN",
            "SeqSleepNet-20",
            "E2E-ARNN",
            "sensitivity_N1",
        ),
        claim("E2E-ARNN beats the 1-max CNN", "E2E-ARNN", "1-max CNN"),
        claim("Long context helps DeepSleepNet too", "E2E-DeepSleepNet-20", "DeepSleepNet1"),
        claim("L matters little: 30 against 10", "SeqSleepNet-30", "SeqSleepNet-10", margin=MARGIN),
        Claim(
            "Depth matters little: 2 against 1",
            run["Depth 2"],
            run["SeqSleepNet-20"],
            depths,
            margin=MARGIN,
        ),
    ]
    return [claims_table(reproduction, claims)]


if __name__ == "__main__":
    run_script(__file__)
