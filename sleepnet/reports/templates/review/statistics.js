const STAGES = ["W", "N1", "N2", "N3", "REM"];
const [WAKE, REM, UNSCORED] = [0, 4, -1];
const EPOCH_SECONDS = 30;

function stageName(stage) {
  return STAGES[stage] ?? "unscored";
}

// Feinberg and Floyd's least epochs of a cycle's NREM sleep, and of its REM sleep.
const [NREM_PERIOD, REM_PERIOD] = [30, 10];

const isAsleep = (stage) => stage > WAKE;

/** The epochs of each complete sleep cycle. */
function cycleLengths(stages) {
  const isNrem = (stage) => isAsleep(stage) && stage !== REM;
  const periods = [];
  let nrem = 0;
  for (const [epoch, stage] of stages.entries()) {
    nrem += isNrem(stage);
    if (stage !== REM) continue;
    if (!periods.length || nrem >= NREM_PERIOD) periods.push({ nrem, epochs: 0 });
    Object.assign(periods.at(-1), { end: epoch + 1, epochs: periods.at(-1).epochs + 1 });
    nrem = 0;
  }
  const lengths = [];
  let end = 0;
  for (const period of periods) {
    if (period.nrem < NREM_PERIOD || (lengths.length && period.epochs < REM_PERIOD)) continue;
    lengths.push(period.end - end - stages.slice(end).findIndex(isNrem));
    end = period.end;
  }
  return lengths;
}

/** As Python writes it, which rounds an exact half to the even digit. */
function statisticText(key, value) {
  if (value === null) return key.endsWith("time") ? "unknown" : "undefined";
  const unit = { min: "min", pct: "%", h: "per hour" }[key.split("_").at(-1)];
  if (!unit) return String(value);
  return `${(value % 0.5 === 0.25 ? Math.round(value * 5) / 5 : value).toFixed(1)} ${unit}`;
}

/** The same figures as evaluation/statistics.py gives, with null for what is undefined. */
function sleepStatistics(stages) {
  const minutes = EPOCH_SECONDS / 60;
  const count = (part, stage) => part.filter((own) => own === stage).length;
  const asleep = stages.filter(isAsleep).length;
  const [first, last] = [stages.findIndex(isAsleep), stages.findLastIndex(isAsleep)];
  const [period, cycles] = [asleep ? stages.slice(first, last + 1) : [], cycleLengths(stages)];
  const ifAsleep = (value) => (asleep ? value : null);
  const latency = (stage) => (period.includes(stage) ? period.indexOf(stage) * minutes : null);
  const wakings = (part) => part.filter((own, at) => own === WAKE && isAsleep(part[at - 1])).length;
  const toUnbroken = (epochs) => {
    const at = stages
      .map((stage) => Number(isAsleep(stage)))
      .join("")
      .indexOf("1".repeat(epochs));
    return at < 0 ? null : at * minutes;
  };
  const cycling = cycles.reduce((sum, own) => sum + own, 0);
  const values = {
    time_in_bed_min: stages.length * minutes,
    total_sleep_time_min: asleep * minutes,
    sleep_efficiency_pct: (100 * asleep) / stages.length,
    sleep_latency_min: ifAsleep(first * minutes),
    rem_latency_min: latency(REM),
    wake_after_sleep_onset_min: ifAsleep(count(period, WAKE) * minutes),
    final_wake_min: ifAsleep(count(stages.slice(last), WAKE) * minutes),
    unscored_min: count(stages, UNSCORED) * minutes,
    sleep_period_min: period.length * minutes,
    sleep_maintenance_efficiency_pct: ifAsleep((100 * asleep) / period.length),
    wake_after_sleep_onset_to_lights_on_min: ifAsleep(count(stages.slice(first), WAKE) * minutes),
    N2_latency_min: latency(STAGES.indexOf("N2")),
    N3_latency_min: latency(STAGES.indexOf("N3")),
    persistent_sleep_latency_min: toUnbroken(10 / minutes),
    five_minute_sleep_latency_min: toUnbroken(5 / minutes),
    awakenings: ifAsleep(wakings(period.filter((stage) => stage !== UNSCORED))),
    fragmentation_index_per_h: ifAsleep((60 * wakings(stages)) / (asleep * minutes)),
    sleep_cycles: cycles.length,
    mean_cycle_min: cycles.length ? (cycling * minutes) / cycles.length : null,
  };
  for (const [stage, name] of STAGES.entries()) {
    values[`${name}_min`] = count(stages, stage) * minutes;
    if (stage !== WAKE) values[`${name}_pct`] = ifAsleep((100 * count(stages, stage)) / asleep);
    const following = stages.filter((_, at) => stages[at - 1] === stage);
    for (const [next, to] of STAGES.entries()) {
      values[`transitions_${name}_${to}`] = count(following, next);
    }
  }
  return values;
}
