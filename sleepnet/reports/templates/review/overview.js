// The spectrogram is an image behind the canvas, which page.css places by these measures too.
const MARGIN = 100;
const ROWS = { stages: 10, spectrogram: 80, confidence: 134, axis: 162 };
const LEVELS = [0, 2, 3, 4, 1]; // from the top: W, REM, N1, N2, N3
const LEVEL_HEIGHT = 14;

const [TO_REVIEW, REVIEWED, DIFFERS] = ["#b00020", "#007a58", "#8e24aa"];
const [BAD_SIGNAL, CHOSEN] = ["#ffd9a8", "#00a87840"];

function epochAt(canvas, x, epochs) {
  return Math.floor(((x - MARGIN) / (canvas.clientWidth - MARGIN)) * epochs);
}

/** On whole hours, or on whole minutes in a short recording. `step` is the width of an epoch. */
function ticks(night, step) {
  const choices = night.stages.length > 240 ? [60, 120, 360, 720] : [1, 5, 15, 30];
  const every = 60 * (choices.find((minutes) => 2 * minutes * step > 45) ?? 1440);
  const found = [];
  const first = (every - ((night.start ?? 0) % every)) % every;
  for (let at = first; at < night.stages.length * EPOCH_SECONDS; at += every) {
    const time = clockTime(night, (at + 0.5) / EPOCH_SECONDS).slice(0, -3);
    found.push({ epoch: at / EPOCH_SECONDS, time });
  }
  return found;
}

/** `chosen` is the first and the last epoch of the range, or this epoch twice. */
function drawOverview(canvas, review, queue, chosen) {
  const [pen, width] = surface(canvas);
  const { night } = review;
  const [stages, left] = [review.stages, new Set(queue.left)];
  const step = (width - MARGIN) / stages.length;
  const [wide, depth] = [Math.max(step, 1), ROWS.axis - ROWS.confidence];
  const level = (stage) => ROWS.stages + LEVELS[stage] * LEVEL_HEIGHT;
  for (const [stage, name] of STAGES.entries()) write(pen, name, MARGIN - 6, level(stage), "right");
  write(pen, `0 to ${night.topHertz} Hz`, MARGIN - 6, ROWS.spectrogram + 25, "right");
  write(pen, "Confidence", MARGIN - 6, ROWS.confidence + 7, "right");
  write(pen, "red: to review", MARGIN - 6, ROWS.confidence + 20, "right", TO_REVIEW);
  if (queue.bad.size) write(pen, "bad signal", 0, level(WAKE), "left", "#b36200");
  if (night.reference) write(pen, "differs", 0, level(REM), "left", DIFFERS);
  for (const epoch of queue.bad) box(pen, BAD_SIGNAL, MARGIN + epoch * step, 0, wide + 0.3, 73);
  for (const epoch of queue.differences) box(pen, DIFFERS, MARGIN + epoch * step, 0, wide, 4);
  for (const [epoch, stage] of stages.entries()) {
    const [x, before] = [MARGIN + epoch * step, stages[epoch - 1] ?? UNSCORED];
    if (stage !== UNSCORED) {
      if (before !== UNSCORED && before !== stage) {
        box(pen, "#aaa", x, level(before), 0.6, level(stage) - level(before));
      }
      box(pen, night.colours[stage], x, level(stage) - 3, wide + 0.3, 6);
    }
    if (review.status(epoch) !== "model") box(pen, REVIEWED, x, ROWS.spectrogram - 6, wide, 4);
    const height = (review.confidence[epoch] ?? Number(left.has(epoch))) * depth;
    box(pen, left.has(epoch) ? TO_REVIEW : "#b5b5b5", x, ROWS.axis - height, wide + 0.3, height);
  }
  for (const { epoch, time } of ticks(night, step)) {
    box(pen, "#444", MARGIN + epoch * step, ROWS.axis, 1, 10);
    if (MARGIN + epoch * step < width - 35)
      write(pen, time, MARGIN + epoch * step + 3, ROWS.axis + 8);
  }
  if (night.start === null) write(pen, "Elapsed time", MARGIN - 6, ROWS.axis + 10, "right");
  for (const { epoch, edge, name: text } of queue.lights) {
    const at = edge - epoch;
    const x = MARGIN + edge * step - at;
    box(pen, "#111", x, 0, 1, ROWS.axis);
    if (review.lights.length > 1) continue; // the names would run into each other
    write(pen, text, x + (at ? -3 : 4), level(3), at ? "right" : "left", "#111");
  }
  const [first, last] = chosen;
  box(pen, CHOSEN, MARGIN + first * step, 0, (last - first + 1) * step, ROWS.axis);
  pen.strokeStyle = "#00a878";
  pen.strokeRect(MARGIN + review.state.epoch * step, 1, wide, ROWS.axis);
}
