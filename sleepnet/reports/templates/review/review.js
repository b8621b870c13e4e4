const MOST_UNDOS = 500;
const NEVER_SAVED = "{}";

/** All that a saved file gives: each stage, whether a person gave it, and the lights. */
function contentOf(stages, decisions, lights) {
  const marked = stages.map(
    (stage, at) => `${stage}${(decisions[at] ?? null) === null ? "" : "!"}`,
  );
  return marked.join("") + JSON.stringify(lights);
}

/** The technician's decisions about one recording, kept in the browser as they are made. */
class Review {
  constructor(night) {
    this.night = night;
    this.key = storageKey(night.id);
    this.page = [night.scoring, night.name, ...night.channels.map((own) => own.label)].join(":");
    this.confidence = night.probabilities.map((row) => row && Math.max(...row));
    this.gaps = new Set(night.gaps);
    this.restore();
  }

  /** `decisions` maps an epoch to its stage. Each undo maps epochs to their earlier decisions, and
   * `lights` to the earlier loaded ones. `saved` and `offered` hold the content of a file. */
  restore() {
    const work = { decisions: {}, undos: [], redos: [], saved: NEVER_SAVED, adopted: {} };
    const view = { epoch: 0, share: "0.2", advance: false, leads: {} };
    this.state = { ...work, ...view, ...readStored(this.key) };
  }

  store() {
    Object.assign(this.state, { modelStages: this.night.stages, page: this.page });
    this.isStored = writeStored(this.key, this.state);
  }

  /** Take over what other pages of this recording have left. Returns a message about that. */
  carryOver() {
    const { night, state } = this;
    const entries = earlierEntries(night);
    const adopted = entries.filter(([key, entry]) => this.adopt(key, entry)).length;
    const before = state.modelStages ?? night.stages;
    const changed = [...before.keys()].filter((epoch) => before[epoch] !== night.stages[epoch]);
    const unreviewed = changed.filter((epoch) => this.status(epoch) === "model").length;
    const count = Object.keys(state.decisions).length;
    if (!count || !(adopted || state.page !== this.page)) return "";
    const carried = `Decisions carried over from an earlier page: ${count}.`;
    const isKnown =
      state.modelStages ||
      entries.every(([key, entry]) => `${key}${entry.page}`.includes(night.scoring));
    return isKnown
      ? `${carried} Unreviewed epochs that changed stage: ${unreviewed}.`
      : `${carried} It had another scoring, so unreviewed epochs may have changed stage.`;
  }

  /** Only what the entry has gained since its last adoption, so that an undo stays undone. */
  adopt(key, entry) {
    const known = this.state.adopted[key] ?? {};
    const fresh = Object.entries(entry.decisions).filter(([at, stage]) => known[at] !== stage);
    this.state.adopted[key] = entry.decisions;
    this.decide(Object.fromEntries(fresh));
    return fresh.length > 0;
  }

  hasSignal(epoch) {
    return !this.gaps.has(Number(epoch));
  }

  stage(epoch) {
    return this.state.decisions[epoch] ?? this.night.stages[epoch];
  }

  get stages() {
    return this.night.stages.map((_, epoch) => this.stage(epoch));
  }

  status(epoch) {
    if (!(epoch in this.state.decisions)) return "model";
    return this.stage(epoch) === this.night.stages[epoch] ? "confirmed" : "corrected";
  }

  /** Those of a loaded file hold until the night is scored with other lights. */
  get lights() {
    const { loaded } = this.state;
    return loaded?.over === JSON.stringify(this.night.lights) ? loaded.lights : this.night.lights;
  }

  get periods() {
    return this.lights.map((pair) => periodOf(pair, this.night.stages.length));
  }

  get content() {
    return contentOf(this.stages, this.state.decisions, this.lights);
  }

  /** Whether the saved file would give what the page shows, or there is nothing to save. */
  get isSaved() {
    const { saved, decisions } = this.state;
    return saved === NEVER_SAVED ? !Object.keys(decisions).length : saved === this.content;
  }

  /** One step that can be undone. A stage of null gives the epoch back to the model. */
  decide(changes) {
    const before = this.apply(changes);
    if (Object.keys(before).length) {
      this.state.undos = [...this.state.undos.slice(-MOST_UNDOS), before];
      this.state.redos = [];
    }
  }

  /** Undo or redo. Returns the first epoch that changed, if any did. */
  retrace(from, to) {
    if (!this.state[from].length) return undefined;
    const before = this.apply(this.state[from].pop());
    this.state[to].push(before);
    return Number(Object.keys(before).find((key) => key !== "lights") ?? this.state.epoch);
  }

  apply({ lights, ...changes }) {
    const { decisions } = this.state;
    const before = {};
    if (lights && String(lights) !== String(this.lights)) {
      before.lights = this.lights;
      this.state.loaded = { lights, over: JSON.stringify(this.night.lights) };
    }
    for (const [epoch, stage] of Object.entries(changes)) {
      if ((decisions[epoch] ?? null) !== stage) before[epoch] = decisions[epoch] ?? null;
      if (stage === null) delete decisions[epoch];
      else decisions[epoch] = stage;
    }
    return before;
  }
}
