const STATUS_TEXTS = { model: "the model's, not reviewed", confirmed: "confirmed" };

const part = (id) => document.getElementById(id);

/** A message that tells of something which went wrong. */
const problem = (text) => ({ text });

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showEpoch(review, queue) {
  const { night } = review;
  const { epoch } = review.state;
  const [stage, last] = [review.stage(epoch), night.stages.length - 1];
  const time =
    night.start === null ? `${clockTime(night, epoch)} elapsed` : clockTime(night, epoch);
  part("place").textContent = `Epoch ${epoch} of 0 to ${last}, ${time}`;
  part("stage").textContent = stageName(stage);
  part("status").textContent = review.hasSignal(epoch)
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
  const failed = night.channels.filter((own) => own.failed.includes(epoch));
  const flagged = night.channels.filter((own) => own.flagged.includes(epoch));
  const named = (text, leads) =>
    leads.length && `${text}: ${leads.map((own) => own.label).join(", ")}.`;
  const notes = [
    named("No usable signal", failed),
    named(
      "Flat, clipped or out of proportion",
      flagged.filter((own) => !failed.includes(own)),
    ),
    ...queue.lights.filter((light) => light.epoch === epoch).map((light) => `${light.name}.`),
  ];
  part("flags").textContent = notes.filter(Boolean).join(" ");
}

function showStatistics({ night, stages, state, periods }) {
  const period = periodAt(periods, state.epoch);
  const { values, reasons } = periodStatistics(night, stages, period);
  const count = periods.length;
  part("period").textContent = count > 1 ? `Period ${periods.indexOf(period) + 1} of ${count}` : "";
  const distinct = [...new Set(Object.values(reasons))];
  const mark = (reason) => "*".repeat(distinct.indexOf(reason) + 1);
  part("reasons").textContent = distinct.map((reason) => `${mark(reason)} ${reason}`).join("; ");
  const shown = (key) => {
    const cell = element("td");
    if (key in values) {
      cell.textContent = `${statisticText(key, values[key])}${mark(reasons[key])}`;
      cell.title = reasons[key] ?? "";
      Object.assign(cell.dataset, { key, value: JSON.stringify(values[key]) });
    }
    return cell;
  };
  const rows = night.statistics.map(([key, label]) => {
    const heading = element("th", label.split(",")[0]);
    Object.assign(heading, { title: label, colSpan: 2 });
    return element("tr", heading, shown(key));
  });
  const row = (name, cells) => element("tr", element("th", name), ...cells);
  const ofStages = STAGES.map((name) => row(name, [`${name}_pct`, `${name}_min`].map(shown)));
  part("statistics").replaceChildren(...ofStages, ...rows);
  part("transitions").replaceChildren(
    row(
      "From, to",
      STAGES.map((to) => element("td", to)),
    ),
    ...STAGES.map((from) =>
      row(
        from,
        STAGES.map((to) => shown(`transitions_${from}_${to}`)),
      ),
    ),
  );
}
