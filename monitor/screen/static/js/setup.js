// The set-up: anyone may read it, and a change needs the engineer's PIN.

import { get } from "./api.js";
import { send } from "./commands.js";
import { confirm, openForm, sentence } from "./dialog.js";
import { button, byId, el, listRow, setChildren } from "./dom.js";
import { programName } from "./part.js";
import { label } from "./tools.js";
import * as units from "./units.js";
import * as words from "./words.js";

const PROFILES = { bundled: "Bundled", none: "None" };
const percent = (share) => `${words.fixed(100 * share, 0)}%`;
// For each setting: its field in a form, and its value in words.
const TOOL = {
  name: { label: "Name", type: "words", wide: true, say: (name) => name },
  limit_mm: { label: "Limit", type: "number", unit: "mm", most: 5, say: units.limit },
  force_rise_limit: { label: "Load rise limit", type: "number", share: true, most: 10, say: percent },
  caution: { label: "Caution", type: "number", share: true, most: 0.99, say: percent },
  fixed_parts: { label: "Fixed count", type: "number", most: 1e6, say: (n) => `${n} parts` },
  profile: { label: "Profile", say: (name) => PROFILES[name] ?? name },
};
const OVERLOAD = { name: "overload", label: "Overload", type: "number", most: 1e6 };

let setup = null,
  problem = null,
  status = null,
  loadedFor = null;

const row = (title, lines, ...buttons) => listRow({ title, lines, buttons });

/** A null goes back to the file's value. */
async function change(values, position) {
  const clear = Object.keys(values).filter((name) => values[name] === null);
  if (Object.keys(values).length) {
    await send({ command: "setup", position, ...values, clear }, "It is in force.");
  }
  await openSetup();
}

/** Its value; and the file's too, where the screen's has overruled one. */
function valueWords({ value, in_file: inFile, set_here: setHere }, say) {
  const overruled = setHere && inFile != null ? ` (the file says ${say(inFile)})` : "";
  return say(value) + overruled;
}

function editTool(tool) {
  const options = setup.profiles.map((name) => [name, TOOL.profile.say(name)]);
  const fields = Object.entries(TOOL).map(([name, field]) => ({
    ...field,
    name,
    value: tool[name].value,
    ...(name === "profile" && { options }),
  }));
  openForm({
    title: `Set up ${tool.position}`,
    intro: "A higher caution calls for the change sooner. An emptied field goes back to the file.",
    fields,
    action: "Apply",
    submit(values) {
      const changed = Object.entries(values).filter(([name, value]) => value !== tool[name].value);
      return change(Object.fromEntries(changed), tool.position);
    },
  });
}

function profileCommand(command, position, title, intro, fields) {
  const submit = () => send({ command, position, ...fields }, "It is in force.").then(openSetup);
  confirm({ title, intro, action: "Yes", submit });
}

function offerRow({ position, offer }) {
  const inUse = offer.in_use_error_mm;
  const error = (mm) => units.quantity(mm, "mm", 2);
  const score =
    `It is off by ${error(offer.error_mm)} on edges that it was not fitted on. The one in use ` +
    (inUse == null ? "gives no wear." : `is off by ${error(inUse)}.`);
  const title = `Use the new profile for ${position}?`;
  const intro = [offer.summary, ...(offer.findings ?? [])].join("\n");
  const accept = () =>
    profileCommand("accept_profile", position, title, intro, { offer: offer.id });
  return listRow({
    title: `A new profile for ${position}, from ${words.count(offer.edges, "edge")}`,
    lines: [score],
    buttons: [button("Accept", accept)],
    priority: "low",
  });
}

function toolRow(tool, fitting, inForce = {}) {
  const { position } = tool;
  const values = Object.entries(TOOL)
    .filter(([name]) => name !== "name" && (tool[name].value ?? inForce[name]) != null)
    .map(([name, { label: title, say }]) => {
      const { value } = tool[name];
      if (value == null) return `${title}: ${say(inForce[name])}, the profile's`;
      const learnt = name === "force_rise_limit" && say(inForce[name] ?? value) !== say(value);
      const now = learnt ? `, now ${say(inForce[name])} as learnt` : "";
      return `${title}: ${valueWords(tool[name], say)}${now}`;
    });
  const doubts = (fitting?.doubtful ?? []).map(
    ({ edge, wear_mm: mm, why }) => `Left out: ${units.limit(mm)} on ${edge}. ${why}`,
  );
  const goBack = () =>
    profileCommand("undo_profile", position, `Go back to ${position}'s earlier profile?`);
  return row(
    label({ position, name: tool.name.value }),
    [values.join(" · "), fitting?.fitting ? "Fitting a profile…" : fitting?.needs, ...doubts],
    fitting?.can_undo && button("Earlier profile", goBack),
    button("Change", () => editTool(tool)),
  );
}

function overloadRow(setting, unit) {
  const edit = () =>
    openForm({
      title: "Overload",
      intro: "A load above this raises the alarm at once. Emptied, it goes back to the file.",
      fields: [{ ...OVERLOAD, unit, value: setting.value }],
      action: "Apply",
      submit: (values) => change(values),
    });
  const say = (load) => (load == null ? "No limit is set" : units.quantity(load, unit, 4));
  return row("Overload", [valueWords(setting, say)], button("Change", edit));
}

function stopRow(setting) {
  const say = (test) => (test ? "test mode, which stops nothing" : "live");
  const action = setting.value ? "Make it live" : "Test mode";
  const ask = () =>
    confirm({
      title: setting.value ? "Let alarms stop the lathe?" : "Put the stop in test mode?",
      intro: setting.value
        ? "A breakage or an overload that stands now stops it at once."
        : "Alarms still show and sound, but nothing stops the lathe. A stop that holds is released.",
      action,
      submit: () => change({ test_mode: !setting.value }),
    });
  return row("Stop output", [words.asSentence(valueWords(setting, say))], button(action, ask));
}

function programRow(job) {
  const program = programName(job);
  const name = program ? `program ${program}` : "the part";
  const ask = () =>
    confirm({
      title: `Learn ${name} again?`,
      intro: "Its band is forgotten, and learnt from the next parts. They should be good ones.",
      action: "Relearn",
      submit: () => send({ command: "relearn" }, "It is learning again."),
    });
  const detail = "Relearn it after a change of blank, fixture or insert.";
  return row(words.plain(name), [job.detail, detail], button("Relearn", ask));
}

function draw() {
  if (!setup) {
    const rows = () => [el("p", {}, problem ?? "")];
    return ["tool-rows", "lathe-rows"].forEach((id) => setChildren(byId(id), problem, rows));
  }
  const profiles = status?.profiles ?? [];
  const tools = setup.tools.toSorted((a, b) => words.inTurretOrder(a.position, b.position));
  const fittingAt = (tool) => profiles.find(({ position }) => position === tool.position);
  const limits = Object.fromEntries(
    (status?.edges ?? []).map(({ position, limit_mm, force_rise_limit }) => [
      position,
      { limit_mm, force_rise_limit },
    ]),
  );
  setChildren(byId("tool-rows"), [tools, profiles, limits], () => [
    ...profiles.filter(({ offer }) => offer).map(offerRow),
    ...tools.map((tool) => toolRow(tool, fittingAt(tool), limits[tool.position])),
  ]);
  const { overload, test_mode: testMode } = setup.lathe;
  const hasJob = ["learning", "watching"].includes(status?.job?.state);
  setChildren(
    byId("lathe-rows"),
    [setup.lathe, status?.load_unit, hasJob, status?.job?.program, status?.job?.detail],
    () =>
      [
        overload && status && overloadRow(overload, status.load_unit),
        testMode && stopRow(testMode),
        hasJob && programRow(status.job),
      ].filter(Boolean),
  );
}

export async function openSetup() {
  try {
    [setup, problem] = [await get("setup", {}), null];
  } catch (error) {
    [setup, problem] = [null, `The set-up cannot be read. ${sentence(error)}`];
  }
  draw();
}

/** While the view is open, reads again whenever something has been journalled. */
export function followSetup(now) {
  ({ status } = now);
  if (document.body.dataset.view !== "setup") return;
  const key =
    status && `${status.run} ${now.last_event} ${status.profiles?.map(({ name }) => name)}`;
  if (key !== loadedFor) openSetup();
  loadedFor = key;
  draw();
}
