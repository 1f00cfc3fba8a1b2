// One alarm's own trace, before and after, over the band; and "False alarm".

import { get } from "./api.js";
import { send } from "./commands.js";
import { confirm, openLive, sentence } from "./dialog.js";
import { button, el } from "./dom.js";
import { drawLoad } from "./load-chart.js";
import { Chart } from "./plot.js";
import * as units from "./units.js";
import * as words from "./words.js";

const [BEFORE_S, AFTER_S] = [10, 5];
const REFRESH_MS = 1000;

const chartBox = el("div", { id: "trace-chart", className: "chart" });
const chart = new Chart(chartBox, { xUnit: "s" });

const WIDENS = "This clears the alarm, and widens the limit of that pass.";
const EFFECTS = {
  overload: "This clears the alarm. Its limit stays: that is changed in Set-up.",
  chatter: "This clears the alarm.",
  edge_not_new: "This clears the alarm, and the edge counts as new.",
};

// An edge that is not new shows in its wear curve, and not in a few seconds of load.
export const hasTrace = (alarm) => alarm.can_be_false && alarm.code !== "edge_not_new";

let overrulable = [];

/** Notes which alarms can be called false now. The log shows older ones with the same id. */
export function followAlarms({ status }) {
  overrulable = status ? [...status.alarms, ...status.ended_alarms] : [];
}

export function callFalse(alarm, onDone) {
  confirm({
    title: `Was "${words.alarmName(alarm.code)}" a false alarm?`,
    intro:
      "Only if you have looked, and the tool and the part are sound. " +
      `${EFFECTS[alarm.code] ?? WIDENS} It is counted in the shift's report.`,
    action: "It was false",
    submit: () =>
      send({ command: "false_alarm", alarm: alarm.id }, "The alarm is cleared.").then(onDone),
  });
}

export function openTrace(alarm) {
  const key = el("p", { className: "intro" });
  let dueAt = 0,
    drawn = false;

  async function fetchTrace() {
    dueAt = Infinity;
    try {
      const { at_s: atS, loads } = await get("trace", { raised: alarm.raised_time });
      if (!dialog.open) return;
      if (!loads.length) throw new Error("there was no load signal at that time");
      const marks = [{ atS, text: "alarm", colour: "change" }];
      drawLoad(chart, loads, { zeroS: atS, fromS: -BEFORE_S, toS: AFTER_S, marks });
      const banded = loads.some(({ high }) => high.some((value) => value != null));
      const band = banded
        ? "The blue line and its band are what this pass usually takes."
        : "No band was learnt yet.";
      key.textContent = `Load in ${units.name(loads[0].unit)}, in black. ${band}`;
      drawn = true;
      if (loads.at(-1).times_s.at(-1) >= atS + AFTER_S) return;
    } catch (error) {
      if (dialog.open && !drawn) chart.blank(sentence(error));
    }
    dueAt = performance.now() + REFRESH_MS; // what comes after is still coming
  }

  chart.blank("");
  const overrule = () => callFalse(alarm, () => dialog.close());
  const isLatest = overrulable.some(({ raised_time: time }) => time === alarm.raised_time);
  const dialog = openLive({
    title: `${words.alarmName(alarm.code)}, ${alarm.edge}, ${words.dayTime(alarm.raised_time)}`,
    intro: alarm.reason,
    body: [chartBox, key],
    buttons: [isLatest && button("False alarm", overrule)],
    update: () => performance.now() >= dueAt && fetchTrace(),
  });
}
