"""Check that every network trains correctly on this machine's device, and time its steps."""

import argparse

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_device_options(parser)
    parser.add_argument(
        "--only", action="append", metavar="NETWORK", help="such as OneMaxCNN; may be repeated"
    )


def run(options: argparse.Namespace) -> int:
    from sleepnet.runs import step_costs
    from sleepnet.runs.device_choice import announce, use_device

    recipes = step_costs.checked_recipes()
    networks = sorted({recipe.network for recipe in recipes.values()})
    if unknown := set(options.only or ()) - set(networks):
        raise SleepnetError(f"--only {min(unknown)}: choose from {', '.join(networks)}.")
    announce(notices := use_device(options.device, options.backend))
    from sleepnet.layers import runtime
    from sleepnet.training.device_check import TOLERANCE, check

    print(
        f"{'Network and recipe':<32}{'Step, ms':>10}{'Difference':>12}  {'Seed repeats':<14}Result"
    )
    costs, failed = {}, []
    for key, recipe in sorted(recipes.items()):
        if options.only and recipe.network not in options.only:
            continue
        found = check(recipe, step_costs.CHANNELS)
        costs[key] = [found.training, found.scoring]
        failed += [recipe.network] * (not found.passed)
        result = ("ok" if found.passed else "FAILED") + ", on the plain path" * found.fell_back
        print(
            f"{key:<32}{1e3 * found.step_seconds:>10.1f}{found.difference:>12.1e}  "
            f"{'yes' if found.repeats else 'NO':<14}{result}",
            flush=True,
        )
    print(f"\nThe difference is from the plain path on the CPU, and must be under {TOLERANCE}.")
    if failed:
        advice = f" Set {runtime.PLAIN_VARIABLE}=1 to turn off the fast paths, and check again."
        names = ", ".join(dict.fromkeys(failed))
        print(f"Do not trust {names} on this device.{advice}")
        return 1
    if not options.only:
        file = step_costs.device_file(runtime.has_gpu(), options.backend)
        step_costs.store_costs(file, notices[0], costs)
        print("Every network passed. Forecasts on this machine now use these times.")
    return 0
