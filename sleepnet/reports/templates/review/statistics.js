const STAGES = ["W", "N1", "N2", "N3", "REM"];
const [WAKE, REM, UNSCORED] = [0, 4, -1];
const EPOCH_SECONDS = 30;

function stageName(stage) {
  return STAGES[stage] ?? "unscored";
}

/** The same figures as evaluation/statistics.py gives, with null for what is undefined. */
function sleepStatistics(stages) {
  const minutes = EPOCH_SECONDS / 60;
  const count = (part, stage) => part.filter((own) => own === stage).length;
  const isAsleep = (stage) => stage > WAKE;
  const asleep = stages.filter(isAsleep).length;
  const [first, last] = [stages.findIndex(isAsleep), stages.findLastIndex(isAsleep)];
  const ifAsleep = (value) => (asleep ? value : null);
  const values = {
    time_in_bed_min: stages.length * minutes,
    total_sleep_time_min: asleep * minutes,
    sleep_efficiency_pct: (100 * asleep) / stages.length,
    sleep_latency_min: ifAsleep(first * minutes),
    rem_latency_min: stages.includes(REM) ? (stages.indexOf(REM) - first) * minutes : null,
    wake_after_sleep_onset_min: ifAsleep(count(stages.slice(first, last), WAKE) * minutes),
    final_wake_min: ifAsleep(count(stages.slice(last), WAKE) * minutes),
    unscored_min: count(stages, UNSCORED) * minutes,
  };
  STAGES.forEach((name, stage) => {
    values[`${name}_min`] = count(stages, stage) * minutes;
    if (stage !== WAKE) values[`${name}_pct`] = ifAsleep((100 * count(stages, stage)) / asleep);
  });
  return values;
}
