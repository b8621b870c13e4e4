const COLUMNS = ["epoch", "onset_s", "stage", "review", "model_stage", "confidence", "review_id"];
const NIGHT_COLUMNS = ["recording_start", "lights_off_s", "lights_on_s", "saved_at"];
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

function toCsv(review, savedAt) {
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
    ...periodAt(review.periods, epoch).lights,
    `t${savedAt}`, // with a letter, so that a spreadsheet leaves it as it is
  ]);
  return [[...COLUMNS, ...NIGHT_COLUMNS], ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function stageNamed(name) {
  return Object.hasOwn(SPELLINGS, name?.toLowerCase()) ? SPELLINGS[name.toLowerCase()] : undefined;
}

/** The decision and the stage of every epoch in a saved file, and its lights. A spreadsheet may
 * have saved it again. */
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
  const [decisions, stages, lights] = [{}, [], new Map()];
  for (const cells of rows) {
    const [epoch, name, status, id] = columns.map((column) => cells[column]);
    const stage = stageNamed(name);
    if (id && ![night.id, ...night.formerIds].includes(id))
      throw new Error("it belongs to another night");
    const isKnown = stage !== undefined && /^\d+$/.test(epoch);
    if (!id || !isKnown || !["model", "confirmed", "corrected"].includes(status)) {
      throw new Error(`the line of epoch ${epoch} is damaged`);
    }
    // A stage that was changed in a spreadsheet is a decision, whatever its status says.
    const models = stageNamed(cells[header.indexOf("model_stage")]) ?? night.stages[epoch];
    const isDecided = status !== "model" || stage !== models;
    decisions[epoch] = isDecided && review.hasSignal(epoch) ? stage : null;
    stages[epoch] = stage;
    const pair = ["lights_off_s", "lights_on_s"]
      .map((name) => Number.parseFloat(cells[header.indexOf(name)]?.replace(",", ".")))
      .map((seconds) => (Number.isFinite(seconds) ? seconds : null));
    if (pair.some((seconds) => seconds !== null)) lights.set(String(pair), pair);
  }
  if (rows.length !== night.stages.length || !night.stages.every((_, at) => at in decisions)) {
    throw new Error("it does not list each epoch of this night once");
  }
  return { decisions, stages, lights: lights.size ? [...lights.values()] : [[null, null]] };
}
