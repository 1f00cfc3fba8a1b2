// Joins the link to the parts of the page.

import { showAlarms } from "./alarms.js";
import { showChecks } from "./checks.js";
import { curveOf } from "./curve.js";
import { refreshPanels } from "./dialog.js";
import { byId, setText } from "./dom.js";
import { fitAll } from "./fit.js";
import * as forms from "./forms.js";
import { showHealth } from "./health.js";
import { followHistory } from "./history.js";
import { follow } from "./link.js";
import { moreBelow } from "./more.js";
import { showPart } from "./part.js";
import { followReport } from "./report.js";
import { followSetup } from "./setup.js";
import { showSignals } from "./signals.js";
import { showContext, showLife, showState } from "./state.js";
import { wearOf, withoutPlaceholder } from "./tools.js";
import { followAlarms } from "./trace.js";
import { showTurret } from "./turret.js";
import { offerUndo } from "./undo.js";
import { useUnits } from "./units.js";
import { arrangeFor, lookedAt, route } from "./views.js";
import { showWear } from "./wear.js";
import { clockTime, inTurretOrder } from "./words.js";

const BUTTONS = {
  "new-edge": forms.newEdge,
  "select-edge": forms.selectEdge,
  "set-conditions": forms.setConditions,
  measure: forms.measure,
  "set-job": forms.setJob,
};

function offerCommands(status) {
  for (const [id, openForm] of Object.entries(BUTTONS)) {
    byId(id).disabled = !status;
    byId(id).onclick = () => openForm(status);
  }
}

/** The cards of one edge. In the turret's view they are out of sight, and ask the journal nothing. */
function showEdge(now) {
  const shown = now.status && !byId("wear-card").hidden;
  const present = { ...now, wear: shown ? wearOf(now, lookedAt(now.status)) : null };
  const curve = curveOf(present);
  showWear(present, curve);
  showSignals(present, curve);
}

function show(now) {
  if (now.status) {
    useUnits(now.units);
    now.status.edges = withoutPlaceholder(now.status);
    now.status.edges.sort((one, other) => inTurretOrder(one.position, other.position));
  }
  showState(now);
  showAlarms(now);
  followAlarms(now);
  showLife(now);
  showContext(now);
  showHealth(now);
  offerCommands(now.status);
  offerUndo(now);
  arrangeFor(now);
  showTurret(now);
  showPart(now);
  showEdge(now);
  showChecks(now);
  refreshPanels();
  followHistory(now);
  followReport(now);
  followSetup(now);
  fitAll();
}

for (const box of document.querySelectorAll(".rows, #sheet")) box.after(moreBelow(box));
offerCommands(null);
follow(show);
setInterval(() => setText("clock", clockTime(Date.now())), 250); // a frozen panel's clock stands still
addEventListener("hashchange", () => {
  route();
  fitAll();
});
route();
