const COLUMNS = ["epoch", "onset_s", "stage", "review", "model_stage", "confidence", "review_id"];

function toCsv(review) {
  const { night } = review;
  const rows = night.stages.map((modelStage, epoch) => [
    epoch,
    epoch * EPOCH_SECONDS,
    stageName(review.stage(epoch)),
    review.status(epoch),
    stageName(modelStage),
    review.confidence[epoch] ?? "",
    night.id,
  ]);
  return [COLUMNS, ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

/** The decision for every epoch in a saved file, which a spreadsheet may have saved again. */
function fromCsv(text, review) {
  const { night } = review;
  const lines = text.split(/[\r\n]+/).filter((line) => /\w/.test(line));
  const separator = ["\t", ";", ","].find((mark) => lines[0]?.includes(mark));
  const [header = [], ...rows] = lines.map((line) =>
    line
      .replace(/"([^"]*)"/g, (_, cell) => cell.replaceAll(",", "."))
      .split(separator)
      .map((cell) => cell.trim()),
  );
  const columns = ["epoch", "stage", "review", "review_id"].map((name) => header.indexOf(name));
  if (columns.includes(-1)) throw new Error("it was not saved from a review page");
  const decisions = {};
  for (const cells of rows) {
    const [epoch, name, status, id] = columns.map((column) => cells[column]);
    const isKnown = [...STAGES, "unscored"].includes(name) && /^\d+$/.test(epoch);
    if (id && id !== night.id) throw new Error("it belongs to another night");
    if (!id || !isKnown || !["model", "confirmed", "corrected"].includes(status)) {
      throw new Error(`the line of epoch ${epoch} is damaged`);
    }
    decisions[epoch] = status === "model" || !review.hasSignal(epoch) ? null : STAGES.indexOf(name);
  }
  if (rows.length !== night.stages.length || !night.stages.every((_, at) => at in decisions)) {
    throw new Error("it does not list each epoch of this night once");
  }
  return decisions;
}
