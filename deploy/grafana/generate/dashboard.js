import {
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
} from "@grafana/grafana-foundation-sdk/dashboard";
import { scopeVariables } from "./variables.js";

const TAG = "otel-audit";

/** What the three dashboards share. Panels fill rows of 24 columns, in their order. */
export function buildDashboard({ name, description, from, variables = [], panels }) {
  const siblings = new DashboardLinkBuilder("Audit")
    .type(DashboardLinkType.Dashboards)
    .tags([TAG])
    // The SDK's default would tuck the links into a menu.
    .placement(undefined)
    .includeVars(true)
    .keepTime(true);
  const dashboard = new DashboardBuilder(`Audit: ${name}`)
    .uid(`otel-audit-${name}`)
    .description(description)
    .tags([TAG])
    .time({ from, to: "now" })
    .tooltip(DashboardCursorSync.Crosshair)
    .link(siblings)
    .variables([...scopeVariables(), ...variables]);
  for (const [index, panel] of panels.entries()) dashboard.withPanel(panel.id(index + 1));
  return dashboard.build();
}
