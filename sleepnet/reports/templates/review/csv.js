const COLUMNS = ["epoch", "onset_s", "stage", "review", "model_stage", "confidence", "review_id"];
const NIGHT_COLUMNS = ["recording_start", "lights_off_s", "lights_on_s"];
const SPELLINGS = {
  w: 0,
  wake: 0,
  n1: 1,
  n2: 2,
  n3: 3,
  r: 4,
  rem: 4,
  unscored: -1,
  "?": -1,
  "": -1,
};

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
    night.startCell,
    ...periodAt(night, epoch).lights,
  ]);
  return [[...COLUMNS, ...NIGHT_COLUMNS], ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function stageNamed(name) {
  return Object.hasOwn(SPELLINGS, name?.toLowerCase()) ? SPELLINGS[name.toLowerCase()] : undefined;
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
    const stage = stageNamed(name);
    if (id && id !== night.id) throw new Error("it belongs to another night");
    const isKnown = stage !== undefined && /^\d+$/.test(epoch);
    if (!id || !isKnown || !["model", "confirmed", "corrected"].includes(status)) {
      throw new Error(`the line of epoch ${epoch} is damaged`);
    }
    // A stage that was changed in a spreadsheet is a decision, whatever its status says.
    const models = stageNamed(cells[header.indexOf("model_stage")]) ?? night.stages[epoch];
    const isDecided = status !== "model" || stage !== models;
    decisions[epoch] = isDecided && review.hasSignal(epoch) ? stage : null;
  }
  if (rows.length !== night.stages.length || !night.stages.every((_, at) => at in decisions)) {
    throw new Error("it does not list each epoch of this night once");
  }
  return decisions;
}
