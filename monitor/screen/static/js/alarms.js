// The alarm strip, the horn's orders, and the list of standing alarms.

import { attempt, send } from "./commands.js";
import { confirm, openForm, openPanel } from "./dialog.js";
import { button, byId, el, listRow, setData, setText } from "./dom.js";
import { sound } from "./sound.js";
import { isTurret, label } from "./tools.js";
import { callFalse, hasTrace, openTrace } from "./trace.js";
import * as words from "./words.js";

const PRIORITIES = ["high", "medium", "low"];
const STATES = ["unacknowledged", "returned", "acknowledged", "shelved"];
const WEAR_CODES = ["wear_warning", "tool_change", "breakage"];
const SHELVES = [
  ["15", "15 minutes"],
  ["60", "1 hour"],
  ["240", "4 hours"],
  ["480", "8 hours"],
];
const STATE_WORDS = {
  unacknowledged: "not acknowledged",
  returned: "over, but not acknowledged",
  acknowledged: "acknowledged",
  normal: "over",
};

let standing = [];
let now = { status: null };
let lossSilenced = false;

// One that has passed still calls: a second of overload must not go unnoticed.
const isCalling = (alarm) => alarm.state === "unacknowledged" || alarm.state === "returned";

function ranked(alarms) {
  const rank = (alarm) => [
    alarm.state === "shelved",
    !isCalling(alarm),
    PRIORITIES.indexOf(alarm.priority),
    !alarm.stops,
    STATES.indexOf(alarm.state),
    -Date.parse(alarm.raised_time),
  ];
  const compare = (one, other) => one.map((value, at) => value - other[at]).find(Boolean) ?? 0;
  return [...alarms].sort((one, other) => compare(rank(one), rank(other)));
}

/** Whether the dominant state already says what this alarm says. */
function isInBanner(alarm, { state, reason, edges, state_position: position }) {
  if (state === "cannot_see") return alarm.active && alarm.reason === reason;
  const gravest = edges.find((edge) => edge.position === position);
  return alarm.active && WEAR_CODES.includes(alarm.code) && alarm.edge === gravest.edge;
}

function strip(status) {
  if (!status) {
    const reason = "Alarms cannot be shown. This page reconnects by itself.";
    return { title: "No link", reason, priority: "blind" };
  }
  const shown = standing.filter((alarm) => alarm.state !== "shelved");
  // The strip shouts only what the banner does not: chatter, say, while the wear is fine.
  const news = shown.find((alarm) => isCalling(alarm) && !isInBanner(alarm, status));
  const first = news ?? shown[0];
  const others = shown.filter((one) => one !== first).map(({ code }) => words.alarmName(code));
  const shelved = standing.length - shown.length;
  const more = [
    status.stop && status.output === "live" && "STOP OUTPUT ON",
    others.length && (others.length > 2 ? `+ ${others.length} more` : `+ ${others.join(", ")}`),
    shelved && `${shelved} shelved`,
  ]
    .filter(Boolean)
    .join("\n");
  if (!first) {
    const [last] = status.ended_alarms;
    const reason = last && `Last: ${words.alarmName(last.code)}, ${words.dayTime(last.raised_time)}`;
    return { title: shelved ? "No other alarms" : "No alarms", reason, more };
  }
  const tool = isTurret(status) && status.edges.find(({ edge }) => edge === first.edge);
  const edge = tool ? `${label(tool)}: ` : "";
  const isSaid = isInBanner(first, status) || (tool && status.reason.endsWith(first.reason));
  const detail = isSaid ? "" : ` ${edge}${first.reason}`;
  return {
    title: words.alarmName(first.code),
    reason: `${words.plain(STATE_WORDS[first.state])}.${detail}`,
    priority: first.priority,
    loud: first === news,
    more,
  };
}

export function showAlarms(present) {
  now = present;
  const { status } = now;
  standing = ranked(status?.alarms ?? []);
  if (status) lossSilenced = false;
  const { title, reason = "", more = "", priority, loud = false } = strip(status);
  setText("alarm-title", title);
  setText("alarm-reason", reason);
  setText("alarm-more", more);
  setData(byId("alarm-strip"), "priority", priority);
  byId("alarm-strip").classList.toggle("loud", loud);

  const calling = standing.filter(isCalling);
  const urgency = status ? calling[0]?.priority : lossSilenced ? null : "blind";
  setData(document.body, "calling", urgency);
  byId("acknowledge").disabled = !urgency;
  setText("acknowledge", status ? "Acknowledge" : "Silence");
  sound(urgency, status ? calling.map((alarm) => alarm.id + alarm.raised_time) : ["link"]);
}

// By id, so that an alarm which this screen has not shown yet is not acknowledged with them.
const acknowledge = (alarms) => send({ command: "ack", alarms: alarms.map((alarm) => alarm.id) });

const shelve = ({ id }, minutes) => send({ command: "shelve", alarm: id, minutes });

function askHowLong(alarm, name) {
  openForm({
    title: `Shelve ${name}?`,
    intro: "It is silent for that time, and then calls again if its cause stands.",
    fields: [{ name: "minutes", label: "For", options: SHELVES, value: "15" }],
    action: "Shelve",
    submit: ({ minutes }) => shelve(alarm, Number(minutes)),
  });
}

function resetBreakage() {
  confirm({
    title: "Clear the breakage?",
    intro: "Only if you have looked at the edge and it is sound. This also releases the stop.",
    action: "The edge is sound",
    submit: () => send({ command: "reset" }, "The breakage is cleared."),
  });
}

const listed = () => [...standing, ...(now.status?.ended_alarms ?? [])];
const withId = (id) => listed().find((alarm) => alarm.id === id);

function alarmRow(alarm, run) {
  const action = (text, job) => button(text, () => run(job));
  const shelved = alarm.state === "shelved";
  const canShelve = !shelved && alarm.state !== "normal" && !alarm.stops;
  const state = shelved ? `shelved for ${alarm.shelvedMin} min more` : STATE_WORDS[alarm.state];
  const name = words.alarmName(alarm.code) + (alarm.edge ? `, ${alarm.edge}` : "");
  return listRow({
    title: name,
    lines: [
      el("span", { className: "when" }, ` ${words.dayTime(alarm.raised_time)} · ${state}`),
      el("small", { dataset: { reasonOf: alarm.id } }),
    ],
    buttons: [
      hasTrace(alarm) && action("Trace", () => openTrace(withId(alarm.id))),
      alarm.can_be_false && action("False alarm", () => callFalse(alarm)),
      shelved && action("Unshelve", () => shelve(alarm, 0)),
      canShelve && action("Shelve", () => askHowLong(alarm, name)),
      alarm.code === "breakage" && alarm.active && action("Clear breakage", resetBreakage),
      isCalling(alarm) && action("Acknowledge", () => acknowledge([alarm])),
    ],
    priority: !shelved && alarm.state !== "normal" && alarm.priority,
  });
}

function openList() {
  openPanel({
    title: "Alarms",
    // Reasons change every second, so they are written into rows that stay.
    data: () =>
      now.status &&
      listed().map(({ reason, shelved_for_s: shelvedS, ...alarm }) => ({
        ...alarm,
        shelvedMin: Math.ceil(shelvedS / 60),
      })),
    build: (alarms, run) =>
      alarms.length
        ? alarms.map((alarm) => alarmRow(alarm, run))
        : [el("p", {}, "There are none.")],
    update(list) {
      for (const line of list.querySelectorAll("[data-reason-of]")) {
        line.textContent = withId(line.dataset.reasonOf).reason;
      }
    },
  });
}

byId("alarm-strip").onclick = openList;
byId("acknowledge").onclick = () => {
  if (now.status) return attempt(() => acknowledge(standing.filter(isCalling)));
  lossSilenced = true;
  showAlarms(now);
};
