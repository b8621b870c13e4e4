const STAGE_KEYS = { w: 0, 0: 0, 1: 1, 2: 2, 3: 3, r: 4, u: UNSCORED };
const STATUS_TEXTS = { model: "the model's, not reviewed", confirmed: "confirmed" };
const GAIN_STEP = Math.SQRT2;

const part = (id) => document.getElementById(id);
const night = JSON.parse(part("data").textContent);
const review = new Review(night);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showEpoch() {
  const { epoch } = review.state;
  const [stage, hasSignal] = [review.stage(epoch), review.hasSignal(epoch)];
  const last = night.stages.length - 1;
  part("place").textContent = `Epoch ${epoch} at ${clockTime(night, epoch)} (the last is ${last})`;
  part("stage").textContent = stageName(stage);
  part("status").textContent = hasSignal
    ? (STATUS_TEXTS[review.status(epoch)] ?? `corrected from ${stageName(night.stages[epoch])}`)
    : "no signal";
  if (night.reference) {
    part("reference").textContent = `Reference: ${stageName(night.reference[epoch])}`;
    part("reference").className = night.reference[epoch] === stage ? "" : "differs";
  }
  const bars = (night.probabilities[epoch] ?? []).map((probability, own) => {
    const bar = element("div");
    bar.className = "bar";
    Object.assign(bar.style, { width: `${100 * probability}%`, background: night.colours[own] });
    return element("div", STAGES[own], bar, element("span", `${Math.round(100 * probability)} %`));
  });
  part("probabilities").replaceChildren(...bars);
  const flagged = night.channels.filter((own) => own.flagged.includes(epoch));
  const labels = flagged.map((channel) => channel.label).join(", ");
  part("flags").textContent = labels && `Flat, clipped or out of proportion: ${labels}`;
  drawTraces(part("traces"), night.channels, epoch, hasSignal);
}

function showStatistics() {
  const values = sleepStatistics(review.stages.slice(...night.inBed));
  const shown = (key) => {
    const cell = element("td");
    if (key in values) {
      const unit = key.endsWith("pct") ? "%" : "min";
      cell.textContent = values[key] === null ? "undefined" : `${values[key].toFixed(1)} ${unit}`;
      Object.assign(cell.dataset, { key, value: values[key] });
    }
    return cell;
  };
  const rows = night.statistics.map(([key, label]) => {
    const heading = element("th", label.split(",")[0]);
    Object.assign(heading, { title: label, colSpan: 2 });
    return element("tr", heading, shown(key));
  });
  const stages = STAGES.map((name) =>
    element("tr", element("th", name), shown(`${name}_pct`), shown(`${name}_min`)),
  );
  part("statistics").replaceChildren(...rows, ...stages);
}

function show(message = "") {
  showEpoch();
  showStatistics();
  drawOverview(part("night"), review, review.state.epoch);
  part("share").value = review.state.share;
  part("left").textContent = `${review.left.length} left to review`;
  part("save").textContent = review.isSaved ? "Save" : "Save changes";
  const storage = "This browser keeps nothing over a reload, so save often.";
  part("message").textContent = message || (review.isStored === false ? storage : "");
}

/** Run something that the user asked for, which may return a message for them. */
function act(action) {
  const message = action();
  review.store();
  show(message);
}

function goTo(epoch) {
  review.state.epoch = Math.min(Math.max(epoch, 0), night.stages.length - 1);
}

function decide(stage) {
  const { epoch } = review.state;
  if (!review.hasSignal(epoch)) return "An epoch in a gap stays unscored.";
  review.decide({ [epoch]: stage });
}

function nextDoubtful() {
  const { left } = review;
  if (!left.length) return "No doubtful epoch is left.";
  goTo(left.find((epoch) => epoch > review.state.epoch) ?? left[0]);
}

function undo() {
  const epoch = review.undo();
  if (epoch === undefined) return "There is nothing to undo.";
  goTo(epoch);
}

function save() {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([toCsv(review)], { type: "text/csv" }));
  link.download = `${night.name}-reviewed.csv`;
  link.click();
  review.markSaved();
}

function load(name, text) {
  try {
    review.decide(fromCsv(text, review));
  } catch (error) {
    return `${name} was not loaded, because ${error.message}.`;
  }
  review.markSaved();
  return `Loaded ${name}. Z brings back what was here before.`;
}

const ACTIONS = {
  arrowleft: () => goTo(review.state.epoch - 1),
  arrowright: () => goTo(review.state.epoch + 1),
  enter: () => decide(review.stage(review.state.epoch)),
  n: nextDoubtful,
  z: undo,
  s: save,
};

function onKey(event) {
  const key = event.key.toLowerCase();
  const isShortcut = (event.ctrlKey || event.metaKey) && !["z", "s"].includes(key);
  const isForControl = key === "enter" && event.target.matches("button, select, summary");
  const action = key in STAGE_KEYS ? () => decide(STAGE_KEYS[key]) : ACTIONS[key];
  if (!action || isShortcut || isForControl || event.altKey) return;
  event.preventDefault();
  act(action);
}

function gainControls(channel) {
  const buttons = Object.entries({ "−": GAIN_STEP, "+": 1 / GAIN_STEP }).map(([sign, factor]) => {
    const button = element("button", sign);
    button.title = `${factor < 1 ? "Raise" : "Lower"} the gain of ${channel.label}`;
    button.onclick = () => {
      channel.range *= factor;
      show();
    };
    return button;
  });
  const unit = element("div", channel.hasUnit ? "" : "unit unknown");
  unit.className = "differs";
  return element("div", element("div", element("strong", channel.label)), unit, ...buttons);
}

async function start() {
  for (const channel of night.channels) channel.bytes = await unpack(channel.samples);
  part("gains").append(...night.channels.map(gainControls));
  part("night").onclick = ({ offsetX, target }) => {
    if (offsetX >= MARGIN) act(() => goTo(epochAt(target, offsetX, night.stages.length)));
  };
  part("share").onchange = ({ target }) => {
    act(() => {
      review.state.share = target.value;
    });
    target.blur();
  };
  part("save").onclick = () => act(save);
  part("load").onclick = () => part("file").click();
  part("file").onchange = async ({ target }) => {
    const [file] = target.files;
    const text = await file.text();
    target.value = "";
    act(() => load(file.name, text));
  };
  // After a click, Enter must confirm the epoch and not press the button again.
  addEventListener(
    "click",
    (event) => event.detail && event.target.closest("button, summary")?.blur(),
  );
  addEventListener("keydown", onKey);
  addEventListener("resize", () => show());
  addEventListener("beforeunload", (event) => review.isSaved || event.preventDefault());
  addEventListener("storage", ({ key }) => {
    if (key !== review.key) return; // otherwise this night is open in another tab too
    const { epoch } = review.state;
    review.restore();
    goTo(epoch);
    show();
  });
  show();
  document.body.dataset.ready = "yes";
}

start();
