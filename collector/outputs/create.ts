import { resolve } from "node:path";
import { type AlertConfig, type FileConfig, outputsOf } from "../config/outputs.js";
import { UserError } from "../errors.js";
import type { Services } from "../services.js";
import { firedBy, NOT_AN_ALERT } from "./alerts/alert-event.js";
import { AlertRule } from "./alerts/rule.js";
import { toSlackMessage } from "./alerts/slack.js";
import { Archive } from "./files/archive.js";
import { FileSink } from "./files/sink.js";
import { otlpSink } from "./http/otlp.js";
import { eventPayload, standardPayload, webhookSink } from "./http/webhook.js";
import type { Output } from "./output.js";

export type OutputNeeds = Pick<Services, "config" | "directory" | "sealer" | "selfAudit" | "log">;

/** Builds what the configuration names. A folder or a certificate that cannot be used stops the start here. */
export function createOutputs(needs: OutputNeeds): Output[] {
  const { exporters } = needs.config;
  return [
    ...fileOutputs(outputsOf(exporters, "file"), needs),
    ...outputsOf(exporters, "webhook").map(([name, config]): Output => {
      const sink = webhookSink(name, config, eventPayload(config.max_batch_size));
      const { filter, start_at: startAt, retry_on_failure: retry } = config;
      return { name, type: "webhook", filter, startAt, retry, sink };
    }),
    ...outputsOf(exporters, "otlphttp").map(([name, config]): Output => {
      const { filter, start_at: startAt, retry_on_failure: retry } = config;
      return { name, type: "otlphttp", filter, startAt, retry, sink: otlpSink(name, config) };
    }),
    ...outputsOf(exporters, "alert").flatMap(([name, config]) => alertOutputs(name, config, needs)),
  ];
}

function fileOutputs(configs: [string, FileConfig][], needs: OutputNeeds): Output[] {
  const users = new Map<string, string>();
  return configs.map(([name, { directory, filter, start_at, ttl }]) => {
    const path = resolve(directory ?? needs.directory.pathOf(name.replace("file", "archive").replace("/", "-")));
    const other = users.get(path);
    if (other)
      throw new UserError(`exporters.${other} and exporters.${name} both write to ${path}. Give each a directory.`);
    users.set(path, name);
    const archive = new Archive(name, path, ttl, needs);
    const sink = new FileSink(archive, filter === undefined ? needs.sealer : undefined);
    return { name, type: "file", filter, startAt: start_at, sink };
  });
}

/**
 * A rule records its alerts as events, and its webhook follows those like any other. So a webhook that is down delays no
 * alert's record. The webhook comes first, so that it has its cursor before the rule can fire.
 */
function alertOutputs(name: string, config: AlertConfig, needs: OutputNeeds): Output[] {
  const { filter, webhook } = config;
  const ruleName = name.replace(/^alert\//, "");
  const sink = new AlertRule(ruleName, config, needs);
  const rule: Output = { name, type: "alert", filter, only: NOT_AN_ALERT, startAt: "end", sink };
  if (!webhook) return [rule];

  const payload = webhook.format === "slack" ? toSlackMessage(ruleName) : standardPayload("audit.alert");
  const notifier: Output = {
    name: `${name}:webhook`,
    type: "webhook",
    filter: undefined,
    only: firedBy(ruleName),
    startAt: "end",
    retry: webhook.retry_on_failure,
    sink: webhookSink(`${name}.webhook`, { ...webhook, max_batch_size: 1 }, payload),
  };
  return [notifier, rule];
}
