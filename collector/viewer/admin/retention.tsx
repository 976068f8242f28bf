import type { ComponentChildren, JSX } from "preact";
import type { Overview } from "../../integrity/retention/overview.js";
import { useResource } from "../api/use-resource.js";
import { Loaded } from "../parts/states.js";
import { Text } from "../parts/text.js";
import { Time } from "../parts/time.js";
import { countOf, formatCount } from "../text/numbers.js";
import { AdminPage, Table } from "./layout.js";

const PERIODS: Record<string, string> = {
  "1h": "Within an hour",
  "1d": "1 hour to 1 day",
  "7d": "1 to 7 days",
  "30d": "7 to 30 days",
  "1y": "30 days to 1 year",
  later: "After a year",
  never: "Never",
};

const UNITS: Record<string, string> = { s: "second", m: "minute", h: "hour", d: "day", w: "week", y: "year" };

export function RetentionPage(): JSX.Element {
  const overview = useResource<Overview>("retention");
  return (
    <AdminPage
      title="Retention"
      about="How long events are kept, counted from their receipt. The first rule that matches applies. Rules are set in otel-config.yaml."
    >
      <Loaded resource={overview} what="the retention rules">
        {({ rules, schedule }) => (
          <div class="stack loose">
            <Rules rules={rules} />
            <Schedule schedule={schedule} />
          </div>
        )}
      </Loaded>
    </AdminPage>
  );
}

function Rules({ rules }: Pick<Overview, "rules">): JSX.Element {
  const outdated = rules.reduce((sum, rule) => sum + rule.outdated, 0);
  const textOr = (text: string | undefined): ComponentChildren =>
    text === undefined ? <span class="muted">any</span> : <Text>{text}</Text>;
  const rows = rules.map((rule, index) => ({
    key: String(index),
    cells: [
      textOr(rule.action),
      textOr(rule.tenant),
      <strong>{describeTtl(rule.ttl)}</strong>,
      rule.nextExpiry ? <Time value={rule.nextExpiry} /> : <span class="muted">none</span>,
      formatCount(rule.events),
    ],
  }));
  return (
    <>
      {outdated > 0 && (
        <p class="note">
          <span>
            Stored under earlier rules, and keeping the expiry that those gave: {countOf(outdated, "event")}.{" "}
            <code>otel-audit retention apply</code> applies today's rules to them.
          </span>
        </p>
      )}
      <div class="card">
        <Table
          label="Rules"
          columns={["Action", "Tenant", "Kept for", "Next expiry", "Events"]}
          numeric={["Events"]}
          rows={rows}
        />
      </div>
    </>
  );
}

/** `7y` as `7 years`. */
function describeTtl(ttl: string): string {
  const [, count, unit = ""] = /^(\d+)([a-z])$/.exec(ttl) ?? [];
  const name = UNITS[unit];
  return name ? countOf(Number(count), name) : ttl;
}

function Schedule({ schedule }: Pick<Overview, "schedule">): JSX.Element {
  const highest = Math.max(1, ...schedule.map(({ events }) => events));
  return (
    <section class="card padded stack">
      <h2>When events expire</h2>
      <dl class="schedule">
        {schedule.map(({ within, events }) => (
          <div>
            <dt>{PERIODS[within] ?? within}</dt>
            <dd>
              <span class="meter">{events > 0 && <span style={{ width: `${(events / highest) * 100}%` }} />}</span>
              {formatCount(events)}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
