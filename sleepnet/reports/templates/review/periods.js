// The same rules as in evaluation/undefined.py.
const [MOST_EPOCHS_OF_DOUBT, MOST_SHARE_OF_DOUBT, MOVEMENT_EPOCHS] = [10, 0.05, 2];
const MOST_EPOCHS_WITHOUT_LIGHTS = 14 * 120;
const FROM_LIGHTS_OFF = {
  sleep_latency_min: 1,
  five_minute_sleep_latency_min: 10,
  persistent_sleep_latency_min: 20,
};
const FROM_ONSET = { N2_latency_min: "N2", N3_latency_min: "N3", rem_latency_min: "REM" };
const TO_LIGHTS_ON = ["final_wake_min", "wake_after_sleep_onset_to_lights_on_min"];
const OF_TIME_IN_BED = ["time_in_bed_min", "sleep_efficiency_pct", "W_min", "transitions_W_W"];

/** The period that holds the epoch, or else the one before it, or the first. */
function periodAt(periods, epoch) {
  return periods.findLast((period) => period.inBed[0] <= epoch) ?? periods[0];
}

/** From lights off and lights on in seconds. An epoch is in bed if its middle is. */
function periodOf(lights, epochs) {
  const edge = (seconds) => Math.min(Math.max(Math.ceil(seconds / EPOCH_SECONDS - 0.5), 0), epochs);
  const [off, on] = [lights[0] ?? 0, lights[1] ?? Number.POSITIVE_INFINITY];
  return { lights, inBed: [edge(off), edge(on)], missedMinutes: Math.max(-off, 0) / 60 };
}

/** Where no light says otherwise, unscored epochs at the ends are not time in bed. */
function epochsInBed(stages, { inBed: [from, to], lights: [off, on] }) {
  const isScored = (stage) => stage !== UNSCORED;
  const part = stages.slice(from, to);
  if (!part.some(isScored)) return [from, to];
  return [
    off === null ? from + part.findIndex(isScored) : from,
    on === null ? from + part.findLastIndex(isScored) + 1 : to,
  ];
}

function firstRun(marked, length) {
  const at = marked.map(Number).join("").indexOf("1".repeat(length));
  return at < 0 ? marked.length : at;
}

function hiddenByUnscored(stages) {
  const letters = stages.map((stage) => (stage === UNSCORED ? "u" : "s")).join("");
  const long = new RegExp(`u{${MOVEMENT_EPOCHS + 1},}`, "g");
  const hidden = [...letters.replace(long, (run) => run.toUpperCase())].map((own) => own === "U");
  const earlier = (found, couldBe, length) =>
    firstRun(found, length) -
    firstRun(
      found.map((own, at) => own || couldBe[at]),
      length,
    );
  const asleep = stages.map(isAsleep);
  const [first, last] = [firstRun(asleep, 1), asleep.lastIndexOf(true)];
  const moves = {};
  for (const [key, length] of Object.entries(FROM_LIGHTS_OFF)) {
    moves[key] = earlier(asleep, hidden, length);
  }
  moves.sleep_onset_time = moves.sleep_latency_min;
  const afterOnset = hidden.map((own, at) => own && at >= first);
  for (const [key, name] of Object.entries(FROM_ONSET)) {
    const found = stages.map((stage) => STAGES[stage] === name);
    moves[key] = Math.max(moves.sleep_latency_min, earlier(found, afterOnset, 1));
  }
  const reasons = {};
  for (const [key, epochs] of Object.entries(moves)) {
    if (epochs > MOST_EPOCHS_OF_DOUBT) reasons[key] = "unscored epochs could move it by over 5 min";
  }
  const parts = {
    sleep_efficiency_pct: stages,
    sleep_maintenance_efficiency_pct: stages.slice(first, last + 1),
  };
  for (const [key, part] of Object.entries(parts)) {
    if (part.filter((stage) => stage === UNSCORED).length / part.length > MOST_SHARE_OF_DOUBT) {
      reasons[key] = "unscored epochs could move it by over 5 points";
    }
  }
  return reasons;
}

function unknowable(stages, period) {
  const reasons = hiddenByUnscored(stages);
  const give = (reason, ...keys) =>
    Object.assign(reasons, Object.fromEntries(keys.flat().map((key) => [key, reason])));
  const [hasOff, hasOn] = period.lights.map((light) => light !== null);
  const fromOff = Object.keys(FROM_LIGHTS_OFF);
  const isLate = 2 * period.missedMinutes > MOST_EPOCHS_OF_DOUBT;
  if (isLate) give("the stages begin over 5 min after lights off", fromOff);
  if ((!hasOff || isLate) && isAsleep(stages[0])) {
    give("the stages begin in sleep", fromOff, Object.keys(FROM_ONSET), "sleep_onset_time");
  }
  if (!(hasOff && hasOn) && stages.length > MOST_EPOCHS_WITHOUT_LIGHTS) {
    const reason = "over 14 hours, and the lights are not known";
    give(reason, OF_TIME_IN_BED, hasOff ? [] : fromOff, hasOn ? [] : TO_LIGHTS_ON);
  }
  return reasons;
}

function absence(key, stages) {
  if (!stages.some(isAsleep)) return "no sleep";
  if (key in FROM_ONSET) return `no ${FROM_ONSET[key]}`;
  if (key in FROM_LIGHTS_OFF) return "no unbroken sleep of that length";
  return key === "mean_cycle_min" ? "no complete cycle" : "the clock time is not known";
}

/** The values, with null for what is undefined, and the reason for each of those. */
function periodStatistics(night, allStages, period) {
  const [from, to] = epochsInBed(allStages, period);
  const stages = allStages.slice(from, to);
  const isKnown = night.start !== null && stages.some(isAsleep);
  const time = (epoch) => (isKnown ? clockTime(night, from + epoch) : null);
  const values = {
    ...sleepStatistics(stages),
    sleep_onset_time: time(stages.findIndex(isAsleep)),
    final_waking_time: time(stages.findLastIndex(isAsleep) + 1),
  };
  const reasons = unknowable(stages, period);
  for (const [key, value] of Object.entries(values)) {
    if (value === null) reasons[key] = absence(key, stages);
    else if (key in reasons) values[key] = null;
  }
  return { values, reasons };
}
