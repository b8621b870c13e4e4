const STORAGE_VERSION = 1;
const MOST_UNDOS = 2000;

/** The technician's decisions about one night, kept in the browser's storage as they are made. */
class Review {
  constructor(night) {
    this.night = night;
    this.key = ["sleepnet-review", STORAGE_VERSION, night.id, night.scoring, night.name].join(":");
    this.confidence = night.probabilities.map((row) => row && Math.max(...row));
    this.byDoubt = [...this.confidence.keys()]
      .filter((epoch) => this.hasSignal(epoch))
      .sort((a, b) => this.confidence[a] - this.confidence[b]);
    this.restore();
  }

  /** `decisions` maps an epoch to its stage. Each undo maps epochs to their earlier decisions. */
  restore() {
    this.state = { decisions: {}, undos: [], saved: "{}", epoch: 0, share: "0.2" };
    try {
      Object.assign(this.state, JSON.parse(localStorage.getItem(this.key)));
    } catch {
      this.isStored = false;
    }
  }

  store() {
    try {
      localStorage.setItem(this.key, JSON.stringify(this.state));
      this.isStored = true;
    } catch {
      this.isStored = false;
    }
  }

  hasSignal(epoch) {
    return Boolean(this.night.probabilities[epoch]);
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

  /** The doubtful epochs that are still to review, in the order of the night. */
  get left() {
    return this.byDoubt
      .slice(0, Math.ceil(this.state.share * this.byDoubt.length))
      .filter((epoch) => this.status(epoch) === "model")
      .sort((a, b) => a - b);
  }

  get isSaved() {
    return JSON.stringify(this.state.decisions) === this.state.saved;
  }

  markSaved() {
    this.state.saved = JSON.stringify(this.state.decisions);
  }

  /** One step that can be undone. A stage of null gives the epoch back to the model. */
  decide(changes) {
    const before = this.apply(changes);
    if (Object.keys(before).length) {
      this.state.undos = [...this.state.undos.slice(-MOST_UNDOS), before];
    }
  }

  /** Returns the first epoch that changed back, if there was anything to undo. */
  undo() {
    const [epoch] = Object.keys(this.apply(this.state.undos.pop() ?? {}));
    return epoch && Number(epoch);
  }

  apply(changes) {
    const { decisions } = this.state;
    const before = {};
    for (const [epoch, stage] of Object.entries(changes)) {
      if ((decisions[epoch] ?? null) !== stage) before[epoch] = decisions[epoch] ?? null;
      if (stage === null) delete decisions[epoch];
      else decisions[epoch] = stage;
    }
    return before;
  }
}
