"""Check that every network trains correctly on this machine's device, and time its steps."""

import argparse
from functools import partial

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_device_options(parser)
    parser.add_argument(
        "--only", action="append", metavar="NETWORK", help="such as OneMaxCNN; may be repeated"
    )
    parser.add_argument(
        "--time-limit", type=shared.at_least(1), metavar="S", help="for each network; default 300"
    )


def run(options: argparse.Namespace) -> int:
    from sleepnet import backends
    from sleepnet.runs import device_check, step_costs
    from sleepnet.runs.device_choice import announce, use_device

    recipes = device_check.in_order(step_costs.checked_recipes(), options.only or ())
    announce(notices := use_device(options.device, options.backend))
    print(
        f"{'Network and recipe':<32}{'Step, ms':>10}{'Difference':>12}  {'Seed repeats':<14}Result"
    )
    file = step_costs.device_file(bool(backends.current().gpu_name()), options.backend)
    trials = {key: partial(device_check.trial, recipe) for key, recipe in recipes.items()}
    seconds, failed = options.time_limit or device_check.SECONDS_FOR_EACH, []
    for key, found in device_check.each_in_time(trials, options.device, options.backend, seconds):
        if isinstance(found, str) or not found.passed:
            failed.append(recipes[key].network)
        else:
            step_costs.add_costs(file, notices[0], {key: [found.training, found.scoring]})
        if isinstance(found, str):
            print(f"{key:<70}FAILED: {found}", flush=True)
            continue
        result = "ok" if found.passed else "FAILED"
        print(
            f"{key:<32}{1e3 * found.step_seconds:>10.1f}{found.difference:>12.1e}  "
            f"{'yes' if found.repeats else 'NO':<14}{result}"
            f"{', on the plain path' if found.fell_back else ''}",
            flush=True,
        )
    limit = device_check.TOLERANCE
    print(f"\nThe difference is from the plain path on the CPU, and must be under {limit}.")
    if failed:
        print(
            f"Do not trust {', '.join(dict.fromkeys(failed))} on this device. Set SLEEPNET_PLAIN=1 "
            "to turn off the fast paths, or raise --time-limit, and check again."
        )
        return 1
    print("Every network passed. Forecasts on this machine now use these times.")
    return 0
