const GAIN_STEP = Math.SQRT2;

/** The technician's settings for a lead. They are stored by its label. */
function leadSettings(review, channel) {
  const key = `${channel.role} ${channel.label}`;
  review.state.leads[key] ??= { isShown: true, gain: 1 };
  return review.state.leads[key];
}

/** The leads to draw, each with the range that its gain gives it. */
function shownLeads(review) {
  return review.night.channels
    .filter((channel) => leadSettings(review, channel).isShown)
    .map((channel) => ({ ...channel, range: channel.range / leadSettings(review, channel).gain }));
}

/** `act` runs a change, and then stores and shows it. */
function buildLeadControls(review, act) {
  for (const channel of review.night.channels) {
    const change = (values) => act(() => void Object.assign(leadSettings(review, channel), values));
    const tick = Object.assign(element("input"), { type: "checkbox" });
    tick.onchange = () => change({ isShown: tick.checked });
    part("lead-choice").append(element("label", tick, channel.label));
    const buttons = Object.entries({ "−": 1 / GAIN_STEP, "+": GAIN_STEP }).map(([sign, factor]) => {
      const button = element("button", sign);
      button.title = `${factor > 1 ? "Raise" : "Lower"} the gain of ${channel.label}`;
      button.onclick = () => change({ gain: leadSettings(review, channel).gain * factor });
      return button;
    });
    const unit = element("div", channel.hasUnit ? "" : "unit unknown");
    unit.className = "differs";
    const name = element("div", element("strong", channel.label));
    part("gains").append(element("div", name, ...buttons, unit));
  }
}

function showLeadControls(review) {
  for (const [at, channel] of review.night.channels.entries()) {
    const { isShown } = leadSettings(review, channel);
    part("lead-choice").children[at].firstChild.checked = isShown;
    part("gains").children[at].hidden = !isShown;
  }
}
