// The header, the dominant state, and what is left of the tool that it speaks of.

import { byId, el, setChildren, setData, setNote, setText } from "./dom.js";
import * as tools from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

const BESIDE_STATE = 4; // a longer name gets a line of its own
const LEARNING = "Wear is judged once the part has repeated. Make good parts as usual.";

function lostWords({ last }) {
  const advice = "Watch the tool yourself.";
  if (!last) return `The monitor does not answer. ${advice}`;
  const { state } = last.status;
  const grave = ["warn", "change", "broken"].includes(state);
  const before = grave ? ` Its last word was ${tools.stateWords(last.status)}.` : "";
  return `The monitor has not answered since ${words.clockTime(last.time)}.${before} ${advice}`;
}

/** Whether the edge has no figure, because the part has yet to repeat. */
const isLearning = ({ job, state }, edge) =>
  state === "ok" &&
  job?.state === "learning" &&
  [edge.remaining_min, edge.wear_mm, edge.force_rise].every((figure) => figure == null);

/** The tool that is named, if any, and the sentence. */
function bannerWords(status) {
  const { edge, nextDue } = tools.headlined(status);
  const reason = status.reason.replace(`${status.state_position}: `, "");
  if (isLearning(status, edge)) return [null, LEARNING];
  if (nextDue) return [`Next due: ${tools.label(edge)}`, edge.reason ?? ""];
  const named = status.state !== "cannot_see" && (tools.isTurret(status) || edge.name);
  return [named && tools.label(edge), reason];
}

export function showState({ status, lost }) {
  const state = status && status.state in words.STATES ? status.state : "cannot_see";
  const [where, reason] = status ? bannerWords(status) : [null, lostWords(lost)];
  if (document.body.dataset.state !== state) byId("shape").setAttribute("href", `#shape-${state}`);
  setData(document.body, "state", state);
  const headline = status ? tools.stateWords(status) : words.STATES.cannot_see;
  setText("state", headline);
  setNote("where", where);
  byId("where").classList.toggle("own-line", where?.length > BESIDE_STATE);
  setText("reason", reason);
  if (status) setText("machine", status.machine);
  const title = `${headline} · ${byId("machine").textContent}`;
  if (document.title !== title) document.title = title;
}

function conditionWords({ conditions, conditions_known: known, health }) {
  const { speed_m_min, feed_mm_rev, depth_mm } = conditions;
  const values = [
    [speed_m_min, "speed", "m/min", ""],
    [feed_mm_rev, "feed", "mm/rev", ""],
    [depth_mm, "depth", "mm", " deep"],
  ];
  const missing = values.filter(([value]) => value == null).length;
  if (missing === values.length) return health.cnc ? "conditions unknown" : "conditions not set";
  if (!known && !missing) return "conditions unknown";
  return values
    .map(([value, name, unit, after]) =>
      value == null ? `${name} unknown` : units.quantity(value, unit) + after,
    )
    .join(" · ");
}

export function showContext({ status, wear }) {
  const doing = status?.can_see ? `${status.in_cut ? "cutting" : "in the air"} · ` : "";
  const used =
    status && `${words.fixed(status.time_min, 1)} min in ${words.count(status.cuts, "cut")}`;
  setText("edge", status ? `Edge ${status.edge}` : "");
  setText("activity", status ? doing + used : "");
  setText("conditions", status ? conditionWords(status) : "");
  const tags = [
    status?.simulated && "simulated signals",
    status?.output === "test" && "test mode: stop output off",
    status?.profiles?.some(({ offer }) => offer) && "new profile on offer",
  ];
  setChildren(byId("tags"), tags.filter(Boolean), (all) => all.map((tag) => el("span", {}, tag)));
  const of = tools.isTurret(status) ? `${status.position}: ` : "";
  setNote("orders", status?.orders?.summary);
  setNote("advice", status?.can_see && words.adviceWords(status));
  // In a turret this would come and go with each tool, so it is kept for wear that it puts in doubt.
  const matters = !tools.isTurret(status) || wear?.wear_mm != null;
  setNote(
    "outside",
    matters && wear?.outside_profile && `${of}Outside the profile: ${wear.outside_profile}`,
  );
}

function nextPassWords({ covers_next_pass: covers, last_cut_s: lastS }) {
  if (covers == null) return lastS == null ? "No pass has ended yet" : "";
  const pass = lastS >= 1 ? `another ${words.duration(lastS)} pass` : "another pass";
  return covers ? `Enough for ${pass}` : `Not sure to last ${pass}`;
}

function rangeWords({ remaining_low_min: lowMin, remaining_high_min: highMin }) {
  const [low, high] = [lowMin, highMin].map(words.minutesLeft);
  if (lowMin == null) return "";
  return highMin == null ? `at least ${low} min` : `${low} to ${high} min`;
}

function dueLife(status, edge, wear, inParts) {
  // Other signs than wear can call for the change, and then its minutes must not invite a pass.
  const farFromLimit = wear?.wear_high_mm != null && wear.wear_high_mm < wear.limit_mm;
  const isWhole = status.can_see && edge.state !== "broken";
  const byWear = isWhole && farFromLimit && wear.remaining_min >= 0.1;
  return {
    figure: "0",
    unit: inParts ? "parts" : "min",
    range: byWear ? `wear limit in ${words.minutesLeft(wear.remaining_min)} min` : "",
    pass: `Do not start another ${inParts ? "part" : "pass"}`,
    enough: false,
  };
}

// The count assumes an intact edge, which is just what is in doubt.
const checkLife = ({ to_check: code }) => ({
  figure: "?",
  range: words.alarmName(code),
  pass: "Look before the next part",
  enough: false,
});

const learningLife = ({ parts_learnt: learnt, parts_needed: needed }) => ({
  title: "Learning the part",
  figure: `${learnt}`,
  unit: `of ${words.count(needed, "part")}`,
});

function partsLife(edge) {
  const [figure, unit] = words.partsLeft(edge.parts_left);
  const by = edge.counted_by === "time" ? ", by time alone" : " of cutting";
  const verdicts = { true: "Enough for the next part", false: "Will not finish the next part" };
  return {
    figure,
    unit,
    range: edge.remaining_min == null ? "" : `${words.minutesLeft(edge.remaining_min)} min${by}`,
    pass: verdicts[edge.finishes_next_part],
    enough: edge.finishes_next_part,
  };
}

function life(now) {
  const { status } = now,
    unknown = { figure: words.NONE, range: "not known" };
  if (!status) return { title: "Cutting time left", ...unknown };
  const { edge } = tools.headlined(status),
    wear = tools.wearOf(now, edge);
  const of = tools.isTurret(status) ? ` on ${edge.position}` : "";
  const inParts = edge.parts_left != null;
  const title = (inParts ? "Parts left" : "Cutting time left") + of;
  if (tools.isDue(edge)) return { title, ...dueLife(status, edge, wear, inParts) };
  if (!status.can_see || !wear) return { title, ...unknown };
  if (edge.to_check) return { title, ...checkLife(edge) };
  if (isLearning(status, edge)) return learningLife(status.job);
  if (inParts) return { title, ...partsLife(edge) };
  if (wear.remaining_min == null && !tools.inMillimetres(wear)) {
    return {
      title: `Load rise since new${of}`,
      figure: words.percent(wear.force_rise),
      range: wear.force_rise_limit ? `the limit is ${words.percent(wear.force_rise_limit)}` : "",
      pass: "Time left is not known yet",
    };
  }
  const isInUse = edge.edge === status.edge;
  return {
    title,
    figure: words.minutesLeft(wear.remaining_min),
    unit: wear.remaining_min == null ? "" : "min",
    range: rangeWords(wear),
    pass: isInUse ? nextPassWords(status) : "",
    enough: isInUse ? status.covers_next_pass : null,
  };
}

export function showLife(now) {
  const { title, figure, unit = "", range = "", pass = "", enough } = life(now);
  setText("life-title", title);
  setText("left", figure);
  setText("left-unit", unit);
  setText("left-range", range);
  setText("next-pass", pass);
  setData(byId("next-pass"), "enough", enough?.toString());
  const jobMin = now.status?.job_remaining_min;
  setText("set-job", jobMin == null ? "Job" : `Job: ${Math.ceil(jobMin)} min`);
}
