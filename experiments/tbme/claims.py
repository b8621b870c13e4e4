"""The TBME paper's conclusions, tested."""

from functools import partial

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import schemes, system
from sleepnet.reproduction import (
    MARGIN,
    Claim,
    Output,
    Reproduction,
    Run,
    claims_table,
    context,
    run_script,
)

ON_VOTING = (
    "The two claims on voting have no published figure here. The paper's gains are means over all "
    "its sizes of network and sets of channels, and ours are those of one run."
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        **schemes(reproduction),
        **{f"P = {p}": reproduction.run("multitask-cnn", p) for p in reproduction.channel_counts},
        "deep": system(reproduction, "One-to-many", "deep CNN"),
        "A tenth of the filters": systems.with_filters(reproduction, 100),
        "τ = 2": reproduction.run("multitask-cnn", **context(outputs=2)),
        **systems.separate_networks(reproduction, "1-max CNN"),
    }


def build(reproduction: Reproduction) -> list[Output]:
    run, most = runs(reproduction), reproduction.channel_counts[-1]
    best, read = run["One-to-many"], partial(systems.matrices_by, reproduction)
    separate = list(systems.separate_networks(reproduction, "1-max CNN").values())

    def row(scheme: str = "One-to-many", base: str = "1-max CNN", channels: int = most) -> str:
        return f"{scheme} + {base}, P = {channels}"

    claims = [
        Claim(f"One-to-many beats {other.lower()}", best, run[other], ("table3", row(), row(other)))
        for other in ("One-to-one", "Many-to-one")
    ]
    claims += [
        Claim("Voting beats the own head alone", best, lambda: read([best], 0)),
        Claim("Multiplicative voting beats additive", best, lambda: read([best], "additive")),
        Claim(
            "The 1-max CNN beats the deep CNN",
            best,
            run["deep"],
            ("table3", row(), row(base="deep CNN")),
        ),
        *(
            Claim(
                f"More channels help: adding {role}",
                run[f"P = {p}"],
                run[f"P = {p - 1}"],
                ("table3", row(channels=p), row(channels=p - 1)),
            )
            for p, role in zip(reproduction.channel_counts[1:], ("EOG", "EMG"), strict=False)
        ),
        Claim(
            "Q matters little: ten times the filters",
            best,
            run["A tenth of the filters"],
            ("text", "Q = 1000 minus Q = 100"),
            margin=MARGIN,
        ),
        Claim("τ = 1 beats τ = 2", best, run["τ = 2"], ("text", "τ = 1 minus τ = 2")),
        Claim(
            "Multitask matches three separate networks",
            best,
            lambda: read(separate, "multiplicative"),
            margin=MARGIN,
        ),
    ]
    table = claims_table(reproduction, claims)
    table.notes.append(ON_VOTING)
    return [table]


if __name__ == "__main__":
    run_script(__file__)
