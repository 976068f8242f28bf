import { alertRules } from "./alerts.js";
import { investigation } from "./investigation.js";
import { overview } from "./overview.js";
import { security } from "./security.js";

/** The text of each generated file, by its path within deploy/grafana. */
export function generateFiles() {
  return {
    "dashboards/overview.json": toText(overview()),
    "dashboards/security.json": toText(security()),
    "dashboards/investigation.json": toText(investigation()),
    "provisioning/alerting/otel-audit.json": toText(alertRules()),
  };
}

function toText(value) {
  return `${JSON.stringify(value, null, 2)}\n`;
}
