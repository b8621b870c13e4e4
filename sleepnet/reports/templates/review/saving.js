/** A page cannot see whether a download arrives. So a review counts as saved only once the
 * technician says that the file is there, or loads it. */
class Saving {
  constructor(review) {
    this.review = review;
    this.name = `${review.night.name}-reviewed.csv`;
  }

  /** Whether a file with what the page shows has been downloaded or loaded. */
  get isOffered() {
    const { state, content } = this.review;
    return state.offered === content || state.saved === content;
  }

  download() {
    const { state } = this.review;
    // It never runs backwards, even if the computer's clock is set back.
    state.savedAt = Math.max(Date.now(), (state.savedAt ?? 0) + 1);
    const text = toCsv(this.review, state.savedAt);
    const link = element("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    link.download = this.name;
    link.click();
    state.offered = this.review.content;
    // This file is now the latest, so an earlier one no longer counts.
    if (state.saved !== state.offered && state.saved !== NEVER_SAVED) state.saved = null;
    return `Look for ${this.name} among your downloads. This page cannot see whether it arrived.`;
  }

  confirm() {
    if (!this.isOffered) return undefined;
    this.review.state.saved = this.review.content;
    return "Saved.";
  }

  load(name, text) {
    const { review } = this;
    let file;
    try {
      file = fromCsv(text, review);
    } catch (error) {
      return problem(`${name} was not loaded, because ${error.message}.`);
    }
    const { decisions, stages, lights } = file;
    const own = (epoch) => review.state.decisions[epoch] ?? null;
    const lost = Object.keys(decisions).filter((epoch) => decisions[epoch] !== own(epoch));
    const hasUnsavedWork = !review.isSaved || (review.state.redos.length && !this.isOffered);
    const question = `${name} would replace work that is not saved (${lost.length} epochs). Load it?`;
    if (lost.length && hasUnsavedWork && !window.confirm(question)) {
      return problem(`${name} was not loaded.`);
    }
    const hasLights = lights.flat().some((seconds) => seconds !== null);
    review.decide(hasLights ? { ...decisions, lights } : decisions);
    review.state.saved = contentOf(stages, decisions, lights);
    const differing = stages.filter((stage, epoch) => stage !== review.stage(epoch)).length;
    const loaded = `Loaded ${name}. Z brings back what was here before.`;
    if (review.isSaved) return loaded;
    const cause = differing
      ? `It is from another scoring, and ${differing} unreviewed epochs differ.`
      : "It has no lights, and this page has.";
    return problem(`${loaded} ${cause} Save again to get what this page shows.`);
  }
}
