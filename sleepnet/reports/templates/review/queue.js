/** The epochs that a technician should look at. */
class Queue {
  constructor(review) {
    const { night, confidence } = review;
    this.review = review;
    this.byDoubt = [...confidence.keys()]
      .filter((epoch) => confidence[epoch] !== null)
      .sort((a, b) => confidence[a] - confidence[b]);
    const stretches = night.channels.flatMap((own) => [new Set(own.failed), new Set(own.flagged)]);
    this.bad = new Set(stretches.flatMap((epochs) => [...epochs]));
    const ends = stretches.flatMap((epochs) =>
      [...epochs].filter((epoch) => !epochs.has(epoch - 1) || !epochs.has(epoch + 1)),
    );
    this.endsOfBad = ends;
  }

  get lights() {
    return this.review.periods
      .flatMap(({ inBed: [first, stop], lights }) => [
        { epoch: first, edge: first, name: "Lights off", seconds: lights[0] },
        { epoch: stop - 1, edge: stop, name: "Lights on", seconds: lights[1] },
      ])
      .filter((light) => light.seconds !== null);
  }

  get landmarks() {
    return [...this.endsOfBad, ...this.lights.map((light) => light.epoch)];
  }

  /** Where the reference has another stage than the page shows now. */
  get differences() {
    const reference = this.review.night.reference ?? [];
    return [...reference.keys()].filter(
      (epoch) => reference[epoch] !== UNSCORED && reference[epoch] !== this.review.stage(epoch),
    );
  }

  /** Those that are still to review, in the order of the night. */
  get left() {
    const { review, byDoubt } = this;
    const doubtful = byDoubt.slice(0, Math.ceil(review.state.share * byDoubt.length));
    return [...new Set([...doubtful, ...this.landmarks, ...this.differences])]
      .filter((epoch) => review.status(epoch) === "model" && review.hasSignal(epoch))
      .sort((a, b) => a - b);
  }
}
