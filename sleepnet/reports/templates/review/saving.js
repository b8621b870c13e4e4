/** A page cannot see whether a download arrives. So a review counts as saved only once the
 * technician says that the file is there, or loads it. */
class Saving {
  constructor(review) {
    this.review = review;
    this.name = `${review.night.name}-reviewed.csv`;
    this.offered = null; // the decisions in the last download
  }

  get isOffered() {
    return this.offered === this.review.snapshot;
  }

  download() {
    const link = element("a");
    link.href = URL.createObjectURL(new Blob([toCsv(this.review)], { type: "text/csv" }));
    link.download = this.name;
    link.click();
    this.offered = this.review.snapshot;
    return `Look for ${this.name} among your downloads. This page cannot see whether it arrived.`;
  }

  confirm() {
    if (!this.isOffered) return undefined;
    this.review.state.saved = this.offered;
    return "Saved.";
  }

  load(name, text) {
    const { review } = this;
    let decisions;
    try {
      decisions = fromCsv(text, review);
    } catch (error) {
      return `${name} was not loaded, because ${error.message}.`;
    }
    const lost = Object.entries(review.state.decisions).filter(
      ([at, own]) => decisions[at] !== own,
    );
    const question = `${name} would replace decisions that are not saved (${lost.length}). Load it?`;
    if (lost.length && !review.isSaved && !window.confirm(question)) {
      return `${name} was not loaded.`;
    }
    review.decide(decisions);
    review.state.saved = review.snapshot;
    return `Loaded ${name}. Z brings back what was here before.`;
  }
}
