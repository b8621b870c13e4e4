"""Run the Slurm example of docs/cluster.md on a private Slurm of one node, on loopback.

A cross-validation outlives its workers' time limit, and must end with a local run's predictions.
"""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from sleepnet.datasets.simulated import write_cohort

STEPS = 6000  # a fold then takes longer than a worker lives
CONFIGURATION = """ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def private_slurm(folder: Path) -> Iterator[None]:
    host, key = socket.gethostname().partition(".")[0], folder / "munge.key"
    settings = CONFIGURATION.format(host=host, folder=folder, ports=[free_port(), free_port()])
    (folder / "slurm.conf").write_text(settings)
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    key.write_bytes(os.urandom(128))
    key.chmod(0o400)
    folder.chmod(0o755)
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    munged = ["munged", "-F", f"--socket={folder}/munge.socket", *files]
    with ExitStack() as daemons:
        for command in (munged, ["slurmctld", "-D"], ["slurmd", "-D"]):
            output = daemons.enter_context((folder / f"{command[0]}.log").open("w"))
            daemon = subprocess.Popen(command, stdout=output, stderr=output)
            daemons.enter_context(daemon)
            daemons.callback(daemon.terminate)
            time.sleep(2)
            if daemon.poll() is not None:
                raise SystemExit(f"{command[0]} did not start:\n{Path(output.name).read_text()}")
        yield


def example(command: list[str]) -> str:
    """The manual's example, without its GPU, and made small, short and private."""
    manual = (Path(__file__).parents[1] / "docs" / "cluster.md").read_text()
    (code,) = re.findall(r"```python\n(.*?)```", manual, re.S)
    private = 'scheduler_options={"host": "127.0.0.1", "dashboard_address": None},'
    for old, new in {
        'job_extra_directives=["--gres=gpu:1"],': private,
        '"12:00:00"': '"00:01:00"',
        '"700m"': '"45s"',
        '"10m"]': '"5s", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]',
        "maximum_jobs=20": "maximum_jobs=2",
        '["sleepnet", "reproduce", "tbme"]': repr(command),
    }.items():
        if old not in code:
            raise SystemExit(f"The example in docs/cluster.md no longer holds {old}")
        code = code.replace(old, new)
    return code


def main() -> None:
    os.environ.update(TF_NUM_INTRAOP_THREADS="1", TF_NUM_INTEROP_THREADS="1")
    os.environ["SLEEPNET_CHECKPOINT_SECONDS"] = "2"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cohort = write_cohort(folder / "nights", subjects=4, epochs=200)
        command = [sys.executable, "-m", "sleepnet", "crossval", str(cohort), "--folds", "2"]
        command += ["--model", "multitask-cnn", "--channels", "eeg", "--set", f"min_steps={STEPS}"]
        command += ["--set", f"max_steps={STEPS}", "--out"]
        with private_slurm(folder):
            os.environ["SLEEPNET_CACHE"] = str(folder / "shared-cache")
            script = example([*command, str(folder / "slurm")])
            subprocess.run([sys.executable, "-c", script], cwd=folder, check=True, timeout=1800)
        records = [json.loads(path.read_text()) for path in folder.glob("*/runs/*/*/record.json")]
        jobs, resumed = len(list(folder.glob("slurm-*.out"))), [r["resumed_at"] for r in records]
        os.environ["SLEEPNET_CACHE"] = str(folder / "local-cache")
        subprocess.run([*command, str(folder / "local"), "--jobs", "2"], check=True)
        slurm, local = (np.load(folder / name / "predictions.npz") for name in ("slurm", "local"))
        is_same = np.array_equal(slurm["probabilities"], local["probabilities"])
    print(f"Slurm ran {jobs} jobs, and the folds resumed at the steps {resumed}.")
    print(f"The predictions {'equal' if is_same else 'DIFFER FROM'} those of the local run.")
    if not any(resumed):
        raise SystemExit("No fold outlived a worker, so raise STEPS.")
    raise SystemExit(not is_same)


if __name__ == "__main__":
    main()
