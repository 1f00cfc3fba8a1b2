// Which view is open, and which of the live cards it shows for this rig.

import { keepToken } from "./api.js";
import { openChecks } from "./checks.js";
import { forgetPin } from "./commands.js";
import { byId, setChildren, setData } from "./dom.js";
import { openHistory } from "./history.js";
import { openReport } from "./report.js";
import { openSetup } from "./setup.js";
import { hasForces, inUse, isTurret, label } from "./tools.js";

const VIEWS = {
  live: { main: "live" },
  history: { main: "history", open: openHistory },
  report: { main: "report", open: openReport },
  engineer: { main: "live", isEngineers: true },
  setup: { main: "setup", isEngineers: true, open: openSetup },
  checks: { main: "checks", isEngineers: true, open: openChecks },
};

let rig = { turret: false, forces: true, ratio: true, vibration: true, load: false, job: false };

function arrange() {
  const engineer = document.body.dataset.view === "engineer";
  const turret = rig.turret && !engineer;
  const partAlone = !engineer && (rig.turret || rig.job || !rig.forces);
  const part = !rig.forces || rig.job || (rig.load && (rig.turret || engineer));
  const cards = {
    "part-card": part,
    "forces-card": rig.forces && !(partAlone && part),
    "ratio-card": rig.ratio && !partAlone,
    "spectrum-card": rig.vibration && !partAlone,
    "amplitude-card": rig.vibration && !partAlone,
  };
  for (const [id, shown] of Object.entries(cards)) byId(id).hidden = !shown;
  setData(byId("signals"), "cards", `${Object.values(cards).filter(Boolean).length}`);
  byId("turret").hidden = !turret;
  byId("wear-card").hidden = turret;
  byId("live").classList.toggle("has-turret", turret);
  byId("looked-at").hidden = !(engineer && rig.turret);
}

/** With no link, the cards stay as they were. */
export function arrangeFor({ status, loads }) {
  if (!status) return;
  const silent = !status.can_see && hasForces(status);
  rig = {
    turret: isTurret(status),
    forces: hasForces(status),
    ratio: silent ? rig.ratio : status.radial_force_n != null && status.cutting_force_n != null,
    vibration: status.has_vibration,
    load: loads.some(({ times_s: times }) => times.length > 1),
    job: ["learning", "watching"].includes(status.job?.state),
  };
  const chosen = byId("looked-at").value;
  const names = status.edges.map((edge) => [label(edge), edge.position]);
  setChildren(byId("looked-at"), names, () =>
    [["Tool in use", ""], ...names].map(
      ([text, value]) => new Option(text, value, false, value === chosen),
    ),
  );
  arrange();
}

/** The edge whose curves the live cards show. */
export function lookedAt(status) {
  const position = document.body.dataset.view === "engineer" && byId("looked-at").value;
  return status.edges.find((edge) => edge.position === position) ?? inUse(status);
}

export function route() {
  // A kiosk has no keyboard, so its start address may carry the token. No browser sends this part.
  if (location.hash.startsWith("#token=")) {
    keepToken(decodeURIComponent(location.hash.slice("#token=".length)));
    history.replaceState(null, "", "#live");
  }
  const name = Object.keys(VIEWS).find((key) => location.hash === `#${key}`) ?? "live";
  const { main, isEngineers, open } = VIEWS[name];
  document.body.dataset.view = name;
  document.body.classList.toggle("away", name !== "live");
  for (const node of document.querySelectorAll("main")) node.hidden = node.id !== main;
  byId("engineer-tools").hidden = !isEngineers;
  for (const link of document.querySelectorAll("nav a")) {
    const current = link.hash === `#${name}` || (link.id === "to-engineer" && isEngineers);
    link.setAttribute("aria-current", current ? "page" : "false");
  }
  if (!isEngineers) forgetPin();
  arrange();
  open?.();
}
