// The spectrogram is an image behind the canvas, which page.css places by these measures too.
const MARGIN = 100;
const ROWS = { stages: 10, spectrogram: 80, confidence: 134, axis: 162 };
const LEVELS = [0, 2, 3, 4, 1]; // from the top: W, REM, N1, N2, N3
const LEVEL_HEIGHT = 14;

function clockTime(night, epoch) {
  const whole = Math.floor((night.start ?? 0) + epoch * EPOCH_SECONDS);
  const hours = Math.floor(whole / 3600);
  const parts = [
    night.start === null ? hours : hours % 24,
    Math.floor(whole / 60) % 60,
    whole % 60,
  ];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

function epochAt(canvas, x, epochs) {
  return Math.floor(((x - MARGIN) / (canvas.clientWidth - MARGIN)) * epochs);
}

function drawOverview(canvas, review, current) {
  const [pen, width] = surface(canvas);
  const { night } = review;
  const [stages, left] = [review.stages, new Set(review.left)];
  const step = (width - MARGIN) / stages.length;
  const [wide, depth] = [Math.max(step, 1), ROWS.axis - ROWS.confidence];
  const level = (stage) => ROWS.stages + LEVELS[stage] * LEVEL_HEIGHT;
  for (const [stage, name] of STAGES.entries()) write(pen, name, MARGIN - 6, level(stage), "right");
  write(pen, `0 to ${night.topHertz} Hz`, MARGIN - 6, ROWS.spectrogram + 25, "right");
  write(pen, "Confidence", MARGIN - 6, ROWS.confidence + 7, "right");
  write(pen, "red: to review", MARGIN - 6, ROWS.confidence + 20, "right", "#b00020");
  for (const [epoch, stage] of stages.entries()) {
    const [x, before] = [MARGIN + epoch * step, stages[epoch - 1] ?? UNSCORED];
    if (stage !== UNSCORED) {
      if (before !== UNSCORED && before !== stage) {
        box(pen, "#aaa", x, level(before), 0.6, level(stage) - level(before));
      }
      box(pen, night.colours[stage], x, level(stage) - 3, wide + 0.3, 6);
    }
    if (review.status(epoch) !== "model") box(pen, "#007a58", x, ROWS.spectrogram - 6, wide, 4);
    const height = review.confidence[epoch] * depth;
    box(pen, left.has(epoch) ? "#b00020" : "#b5b5b5", x, ROWS.axis - height, wide + 0.3, height);
  }
  const every = [1, 10, 30, 120, 240, 720, 1440].find((epochs) => epochs * step > 70) ?? 2880;
  for (let epoch = 0; MARGIN + epoch * step < width - 35; epoch += every) {
    const time = clockTime(night, epoch).slice(0, every > 1 ? -3 : undefined);
    box(pen, "#444", MARGIN + epoch * step, ROWS.axis, 1, 10);
    write(pen, time, MARGIN + epoch * step + 3, ROWS.axis + 8);
  }
  pen.strokeStyle = "#00a878";
  pen.strokeRect(MARGIN + current * step, 1, wide, ROWS.axis);
}
