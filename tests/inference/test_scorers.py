"""What a scorer hands to its network, and what it makes of the answer."""

from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.features.about import About
from sleepnet.features.reader import NightReader
from sleepnet.features.views import VIEWS
from sleepnet.inference import every_lead
from sleepnet.inference.every_lead import EveryLeadScorer
from sleepnet.inference.fixed_channels import AdaptingScorer, FixedChannelScorer
from sleepnet.inference.scorer import BadSignal
from sleepnet.nights.night import Lead, Night, ReadingPlan
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.faults import Fault
from tests.making import slow_noise, store_of

PLAIN = next(n for n, v in VIEWS.items() if v.needs_true_amplitudes and not v.is_scaled_by_night)
BY_NIGHT = next(name for name, view in VIEWS.items() if view.is_scaled_by_night)


def network(channels=("eeg",), **given):
    found = NightReader()
    vars(found).update({"view": PLAIN, "input_offsets": (0,), "about": About(), **given})
    found.channels = channels
    return found


def lead(stage, marks, role="eeg", **given):
    """Its samples are the stage that it gives. In `marks`, f has failed and ! is flagged."""
    letters = np.array(list(marks))
    faults = np.where(letters == "f", Fault.FLAT, 0).astype(np.uint8)
    arrays = np.full((len(marks), 1), stage), letters == "!", faults, np.zeros((len(marks), 30))
    return replace(Lead(f"{role}{stage}", role, *arrays, 100), **given)


def night(*leads):
    none = np.zeros(len(leads[0].faults), int)
    return Night("n", leads, 30.0 * np.arange(len(none)), none, none)


def scorer(kind=FixedChannelScorer, *channels, **given):
    """It notes the epochs and the stretches that its network would read."""
    found = kind(network(channels or ("eeg",), **given), "unused")
    found.read = []

    def probabilities(own, adapt):
        found.read.append(((own.onsets // 30).tolist(), len(set(own.segments))))
        return np.eye(5)[own.lead("eeg").epochs[:, 0]]

    found._probabilities = probabilities
    return found


@pytest.mark.parametrize(
    ("bad", "stages", "read"),
    [
        (BadSignal.UNSCORED, [2, 3, -1, 2, 2], [([0, 1, 4], 2), ([0, 3, 4], 2)]),
        (BadSignal.STAGED, [2, 3, 2, 2, 2], [([0, 1, 4], 2), ([0, 3, 4], 2), ([0, 1, 2, 3, 4], 1)]),
        (BadSignal.KEPT, [2] * 5, [([0, 1, 2, 3, 4], 1)]),
    ],
)
def test_what_has_failed_becomes_a_gap_unless_it_is_kept(caplog, bad, stages, read):
    own = scorer()
    scored = own.score(night(lead(2, ".ff.!"), lead(3, "!.ff.")), bad=bad)
    assert (scored.stages.tolist(), own.read, scored.adapted) == (stages, read, False)
    assert scored.flagged.tolist() == [False, True, True, False, True]
    assert ("Such an epoch is unscored" in caplog.text) == (bad is BadSignal.UNSCORED)


def test_an_epoch_is_flagged_if_the_first_lead_of_any_role_is():
    leads = lead(2, "!...."), lead(0, ".!f..", "eog"), lead(1, "...!.", "emg")
    own = scorer(FixedChannelScorer, "eeg", "eog", fills_in_channels=True)
    assert own.score(night(*leads)).flagged.tolist() == [True] * 3 + [False] * 2
    assert own.needed_roles is None and scorer().needed_roles == own.fixed_roles[:1] == ("eeg",)


@pytest.mark.parametrize(
    ("model", "epochs", "rate", "words"),
    [
        ({"input_offsets": range(20)}, 19, 100, "has 19 epochs, fewer than the 20"),
        ({"input_offsets": range(20)}, 20, 100, None),
        ({"view": BY_NIGHT, "about": About(fewest_epochs=40)}, 20, 100, None),
        ({"view": BY_NIGHT}, 240, 100, None),
        ({"about": About(rates={"eeg": 20})}, 1, 20, None),
        ({"about": About(rates={"eeg": 100})}, 1, 256, None),
    ],
)
def test_a_night_unlike_the_models_draws_a_warning(caplog, model, epochs, rate, words):
    scorer(**model).score(night(lead(2, "." * epochs, rate=rate)))
    found = [message for message in caplog.messages if "implausible" not in message]
    assert [words in message for message in found] == [True] * bool(words)


@pytest.mark.parametrize(
    ("model", "marks", "rate", "words"),
    [
        ({"view": BY_NIGHT}, "." * 239, 100, "119.5 min of usable signal"),
        ({"view": BY_NIGHT}, "." * 200 + "f" * 99, 100, "100 min of usable signal"),
        ({"view": BY_NIGHT, "about": About(fewest_epochs=40)}, "." * 19, 100, "needs 10,"),
        ({}, ".", 64, "sampled at 64 Hz, and this model has learned from 100"),
        ({"about": About(rates={"eeg": 64})}, ".", 50, "has learned from 64"),
    ],
)
def test_a_night_that_the_model_does_not_suit_is_refused_or_measured(
    caplog, model, marks, rate, words
):
    given = night(lead(2, marks, rate=rate))
    with pytest.raises(SleepnetError, match=words):
        scorer(**model).score(given)
    assert (
        scorer(**model).score(given, bad=BadSignal.STAGED).stages[0] == 2 and words in caplog.text
    )


@pytest.mark.parametrize(("top", "left"), [(None, 0), ({"eeg": 100}, 1)])
def test_a_band_that_the_model_never_saw_is_filtered_away(top, left):
    slow, fast = np.sin(2 * np.pi * np.array([[3], [14]]) * np.arange(9000) / 100)
    given = night(lead(0, "...", epochs=(slow + fast).reshape(3, -1)))
    own = scorer(about=About(rates={"eeg": 20}, top_rates=top))
    (found,) = own._suited(given, given.leads, None, BadSignal.UNSCORED)
    assert found.epochs[1] == pytest.approx((slow + left * fast)[3000:6000], abs=0.01)


def test_an_unknown_unit_is_refused_only_by_a_model_that_needs_true_amplitudes():
    leads = [lead(2, ".", role, has_unit=False) for role in ("eeg", "eog")]
    exacting = scorer(FixedChannelScorer, "eeg", "eog", about=About(true_amplitudes=True))
    with pytest.raises(SleepnetError, match="the unit of 'eeg2' is unknown"):
        exacting.score(night(*leads))
    assert exacting.score(night(lead(2, "."), lead(2, ".", "eog"))).stages == 2
    assert scorer().score(night(*leads)).stages == 2


def recorded(labels, rates=100, **given):
    signals = [slow_noise(60, rates, seed) for seed in range(len(labels))]
    return ReadingPlan(array_recording(np.array(signals), rates, labels), **given)


@pytest.mark.parametrize("kind", [FixedChannelScorer, EveryLeadScorer])
@pytest.mark.parametrize(("role", "label"), [("eog", "E1-M2"), ("emg", "Chin")])
def test_a_night_without_eeg_is_sent_to_the_model_for_eog_only_if_it_has_one(kind, role, label):
    source = recorded([label])
    for given in (source, replace(night(lead(0, ".", role)), origin=source)):
        with pytest.raises(SleepnetError, match="EEG") as refusal:
            scorer(kind).score(given)
        assert ("It has an EOG" in str(refusal.value)) == (role == "eog")


def test_a_missing_eog_is_refused_or_named(caplog):
    for given in (recorded(["C4-M1"]), night(lead(2, "."))):
        with pytest.raises(SleepnetError, match="This model needs EOG"):
            scorer(FixedChannelScorer, "eeg", "eog").score(given)
    scorer(FixedChannelScorer, "eeg", "eog", fills_in_channels=True).score(night(lead(2, ".")))
    assert caplog.messages == ["n: has no EOG. It is scored without, which is less accurate."]


def test_each_scorer_reads_its_own_leads():
    source = recorded(["C4-M1", "Fpz-Cz", "E1-M2"])
    own = scorer(about=About(labels={"eeg": "Fpz-Cz"}))._read(source)
    assert own.channels == {"eeg": "Fpz-Cz"} and not own.leads[0].band_limited.size
    every = scorer(EveryLeadScorer)
    assert [own.label for own in every._leads(every._read(source))] == ["C4-M1", "Fpz-Cz", "E1-M2"]
    eog_alone = every._read(replace(source, roles=("eog",)))
    assert eog_alone.channels == {"eog": "E1-M2"}
    assert [own.band_limited.shape for own in every._leads(eog_alone)] == [(2, 1800)]


def test_the_default_model_needs_an_eeg_at_fifty_hertz():
    every = scorer(EveryLeadScorer)
    assert every._read(recorded(["C4-M1"], 50)).leads[0].rate == 50
    for given in (recorded(["C4-M1"], 49), night(lead(2, ".", rate=49))):
        with pytest.raises(SleepnetError, match="sampled at 49 Hz"):
            every.score(given)


@pytest.mark.parametrize(
    ("first", "spare", "adapts"),
    [("..", "!!", True), (".!", "..", False), (".f", "..", True), (".f", ".f", False)],
)
def test_adapting_needs_two_hours_of_sound_signal(caplog, first, spare, adapts):
    given = night(lead(2, "." * 238 + first), lead(3, "." * 238 + spare))
    own = scorer(AdaptingScorer, adapted_to=None)
    with nullcontext() if adapts else pytest.raises(SleepnetError, match="too little to adapt"):
        assert own.score(given).adapted
    assert not own.score(given, adapt=False).adapted
    assert not scorer(AdaptingScorer).score(given).adapted and "cannot adapt" in caplog.text


def test_the_default_model_reads_a_window_beyond_what_is_wanted_but_never_a_gap(monkeypatch):
    calls = []

    def network_of(run, members, images, position):
        calls.append((position, len(images)))
        return images[:, 0, 0]

    monkeypatch.setattr(every_lead, "staggered_probabilities", network_of)
    monkeypatch.setattr(every_lead, "lead_spectrogram", lambda epochs, flagged: epochs)
    monkeypatch.setattr(every_lead, "without_silence", lambda images, still, sound: images)
    rows = np.arange(200)
    own = lead(0, "." * 200, band_limited=rows.reshape(-1, 1, 1))
    given = replace(night(own), segments=rows // 150)
    predictor = SimpleNamespace(runner=SimpleNamespace(run_members=None))
    run = EveryLeadScorer(network(), predictor)._runner(given, [own], False)
    wanted = np.isin(rows, [40, 41, 95, 149, 150])
    assert run([0], rows // 10 != 10, wanted).ravel().tolist() == [40, 41, 95, 149, 150]
    assert calls == [(19, 44), (74, 26), (128, 22), (150, 22)]


@pytest.mark.parametrize(("epochs", "step"), [(2999, 1), (3000, 2)])
def test_a_long_night_adapts_to_an_even_sample_of_its_epochs(monkeypatch, epochs, step):
    store, given = store_of([epochs], np.arange(epochs, dtype="f4")[:, None]), []
    monkeypatch.setattr(type(store), "of_night", lambda *_: store)
    own = scorer(AdaptingScorer, adapted_to=lambda sample: nullcontext(given.extend(sample.flat)))
    with own._view_of(None, True):
        assert given == [*range(0, epochs, step)]


def test_the_grid_has_a_row_for_each_epoch_of_a_gap():
    own = replace(night(lead(2, ".!")), onsets=np.array([0.0, 90]))
    series, probabilities, flagged = scorer().score(own).on_grid()
    assert (series.stages.tolist(), series.offset) == ([2, -1, -1, 2], 0)
    assert (len(probabilities), flagged.tolist()) == (4, [False, False, False, True])
    assert series.review.confidence[[0, 3]].tolist() == [1, 1]


def test_only_a_lead_of_the_same_role_stands_in_for_one_that_has_failed():
    own = scorer(FixedChannelScorer, "eeg:a", "eeg:b", "eog", pairs_leads=True)
    (found,) = own._with_stand_ins(night(lead(2, ".", named="eeg:a"), lead(3, ".", "eog")))
    assert [(each.channel, each.label) for each in found.leads] == [
        ("eeg:a", "eeg2"),
        ("eog", "eog3"),
        ("eeg:b", "eeg2"),
    ]
    assert scorer(FixedChannelScorer, "eeg:a", "eog", fills_in_channels=True).needed_roles


def test_a_night_is_read_again_only_for_a_named_lead_that_it_lacks():
    own = scorer(FixedChannelScorer, "eeg:Pz-Oz")
    own._probabilities = lambda read, _: np.eye(5)[read.lead("eeg:Pz-Oz").epochs[:, 0]]
    own._read = lambda _: night(lead(3, ".", named="eeg:Pz-Oz"))
    for named, stage in ((None, 3), ("eeg:Pz-Oz", 2)):
        given = replace(night(lead(2, ".", named=named)), origin=recorded(["Pz-Oz"]))
        assert own.score(given).stages == stage
