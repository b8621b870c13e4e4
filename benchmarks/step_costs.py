"""Measure the times behind the forecasts, and write them to `sleepnet/runs/step_costs.json`."""

from sleepnet.backends.compute import Compute
from sleepnet.devices import processor
from sleepnet.runs import step_costs


def main() -> None:
    Compute("cpu", "tensorflow").claim_and_start()
    from sleepnet.runs.trial_steps import check

    costs, measured = {}, {}
    for key, recipe in step_costs.measured_recipes().items():
        shape = repr((recipe.network, recipe.options, recipe.batch_size))
        if shape not in measured:  # a baseline's `paper` and `released` are the same
            measured[shape] = check(recipe, step_costs.CHANNELS)
        found = measured[shape]
        costs[key] = [found.training, found.scoring]
        print(f"{key}: {found}", flush=True)
    step_costs.store_costs(step_costs.OURS, processor(), costs)


if __name__ == "__main__":
    main()
