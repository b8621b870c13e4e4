"""Read every EEG, EOG and chin lead of a recording, for a model that takes any number of them."""

from collections.abc import Mapping, Sequence

from sleepnet.datasets.cutting import cut_lead
from sleepnet.datasets.night import Lead
from sleepnet.errors import SleepnetError, log
from sleepnet.signals.channels import Derivation, choose_every
from sleepnet.signals.filters import LEAD_RATE
from sleepnet.signals.recording import Recording
from sleepnet.stages import ROLES


def read_leads(
    recording: Recording, requested: Mapping[str, str | None], unit: str | None
) -> tuple[Sequence[Lead], dict[str, Derivation]]:
    """The leads, and the best of them for each role. Without a usable EEG there are none."""
    leads, best = list[Lead](), dict[str, Derivation]()
    for role in ROLES:
        for derivation in choose_every(recording, role, requested.get(role)):
            source = f"{recording.source}: channel {derivation.label!r}"
            if derivation.plus.rate < LEAD_RATE:
                if best:
                    log.info(f"{source} is sampled under {LEAD_RATE} Hz, too slowly for robust.")
                continue
            try:
                lead, unlike_eeg = cut_lead(recording, derivation, role, unit)
            except SleepnetError as error:
                if requested.get(role):
                    raise
                log.warning(f"{str(error).partition(' Choose')[0]} It is left out.")
                continue
            if unlike_eeg and role in best:  # the best lead gets its own warning, and is kept
                log.warning(f"{source} does not look like EEG: {unlike_eeg}. It is left out.")
                continue
            leads.append(lead)
            best.setdefault(role, derivation)
        if not leads:
            break
    return tuple(leads), best
