// The header, the dominant state, and the minutes left.

import { byId, el, setChildren, setData, setNote, setText } from "./dom.js";
import * as words from "./words.js";

const REASON_SIZES_REM = [1.7, 1.5, 1.3, 1.1, 0.95];

/** Teach-in claims no millimetres. A new edge has neither figure yet, but a limit tells. */
export const inMillimetres = (wear) =>
  wear.wear_mm != null || (wear.limit_mm != null && wear.force_rise == null);

function lostWords({ last }) {
  const advice = "Watch the tool yourself.";
  if (!last) return `The monitor does not answer. ${advice}`;
  const { state } = last.status;
  const grave = ["warn", "change", "broken"].includes(state);
  const before = grave ? ` Its last word was ${words.STATES[state]}.` : "";
  return `The monitor has not answered since ${words.clockTime(last.time)}.${before} ${advice}`;
}

/** The largest type in which the whole sentence shows: its end is often the cure. */
function fitReason() {
  const reason = byId("reason"),
    room = 0.84 * byId("banner").clientHeight;
  for (const size of REASON_SIZES_REM) {
    reason.style.fontSize = `${size}rem`;
    if (reason.parentElement.offsetHeight <= room) return;
  }
}

new ResizeObserver(() => requestAnimationFrame(fitReason)).observe(byId("banner"));

export function showState({ status, lost }) {
  const state = status && status.state in words.STATES ? status.state : "cannot_see";
  const named = status?.edges.length > 1 && state !== "ok" && state !== "cannot_see";
  const where = named ? status.state_position : null;
  const reason = status ? status.reason.replace(`${where}: `, "") : lostWords(lost);
  if (document.body.dataset.state !== state) byId("shape").setAttribute("href", `#shape-${state}`);
  setData(document.body, "state", state);
  setText("state", words.STATES[state]);
  setNote("where", where);
  if (reason !== byId("reason").textContent) {
    setText("reason", reason);
    fitReason();
  }
  if (status) setText("machine", status.machine);
  const title = `${words.STATES[state]} · ${byId("machine").textContent}`;
  if (document.title !== title) document.title = title;
}

export function showContext({ status }) {
  const doing = status?.can_see ? `${status.in_cut ? "cutting" : "in the air"} · ` : "";
  const used =
    status && `${words.fixed(status.time_min, 1)} min in ${words.count(status.cuts, "cut")}`;
  setText("edge", status ? `Edge ${status.edge}` : "");
  setText("activity", status ? doing + used : "");
  setText("conditions", status ? words.conditionWords(status) : "");
  const tags = [
    status?.simulated && "simulated signals",
    status?.output === "test" && "test mode: stop output off",
  ];
  setChildren(byId("tags"), tags.filter(Boolean), (all) => all.map((tag) => el("span", {}, tag)));
}

function nextPassWords({ covers_next_pass: covers, last_cut_s: lastS }) {
  if (covers == null) return lastS == null ? "No pass has ended yet" : "";
  const pass = lastS == null ? "another pass" : `another ${words.duration(lastS)} pass`;
  return covers ? `✓ Enough for ${pass}` : `Not sure to last ${pass}`;
}

function life({ status, wear, force_rise_limit: riseLimit }) {
  const of = status?.edges.length > 1 ? ` on ${status.position}` : "";
  const title = `Cutting time left${of}`;
  const own = status?.edges.find(({ edge }) => edge === status.edge).state;
  if (own === "change" || own === "broken") {
    // Other signs than wear can call for the change, and then its minutes must not invite a pass.
    const byWear = status.can_see && wear?.remaining_min >= 0.1;
    const range = byWear ? `wear limit in ${words.minutesLeft(wear.remaining_min)} min` : "";
    return {
      title,
      figure: "0",
      unit: "min",
      range,
      pass: "Do not start another pass",
      short: true,
    };
  }
  if (!status?.can_see || !wear) return { title, figure: words.NONE, range: "not known" };
  if (wear.remaining_min == null && !inMillimetres(wear)) {
    return {
      title: `Force rise since new${of}`,
      figure: words.percent(wear.force_rise),
      range: `the limit is ${words.percent(riseLimit)}`,
      pass: wear.method === "teach-in" ? "Teach-in: minutes are not known" : "No minutes yet",
    };
  }
  const [left, low, high] = [
    wear.remaining_min,
    wear.remaining_low_min,
    wear.remaining_high_min,
  ].map(words.minutesLeft);
  const range = wear.remaining_high_min == null ? `at least ${low} min` : `${low} to ${high} min`;
  return {
    title,
    figure: left,
    unit: wear.remaining_min == null ? "" : "min",
    range: wear.remaining_low_min == null ? "" : range,
    pass: nextPassWords(status),
    short: status.covers_next_pass === false,
  };
}

export function showLife(now) {
  const { title, figure, unit = "", range, pass = "", short = false } = life(now);
  setText("life-title", title);
  setText("left", figure);
  setText("left-unit", unit);
  setText("left-range", range);
  setText("next-pass", pass);
  byId("next-pass").classList.toggle("short", short);
  const jobMin = now.status?.job_remaining_min;
  setText("set-job", jobMin == null ? "Job" : `Job: ${Math.ceil(jobMin)} min`);
}
