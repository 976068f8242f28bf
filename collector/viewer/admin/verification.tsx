import type { JSX } from "preact";
import type { Report } from "../../integrity/verify/report.js";
import { downloadText } from "../api/download.js";
import { Icon } from "../parts/icon.js";
import { Text } from "../parts/text.js";
import { FullTime } from "../parts/time.js";
import { countOf, formatCount } from "../text/numbers.js";
import { Table } from "./layout.js";

export function Verification({ report }: { report: Report }): JSX.Element {
  const { ok, findings, findingCount, since, until, checkpoint } = report;
  const isPartial = since !== undefined || until !== undefined;
  const intact = isPartial ? "The verified range is intact" : "The trail is intact";
  const seconds = (Date.parse(report.finishedAt) - Date.parse(report.startedAt)) / 1000;
  const figures = {
    "Events checked": formatCount(report.events),
    Commits: formatCount(report.commits),
    "Expired events": formatCount(report.expired),
    "Amended commits": formatCount(report.amended),
    Took: `${seconds.toFixed(1)} s`,
  };

  return (
    <>
      <div class="padded stack">
        <div class={`verdict ${ok ? "sealed" : "broken"}`}>
          <Icon name={ok ? "sealed" : "broken"} />
          <div>
            <h2>{ok ? intact : `The trail does not verify: ${countOf(findingCount, "finding")}`}</h2>
            <FullTime value={report.finishedAt} />
          </div>
          {checkpoint && (
            <button
              type="button"
              class="button"
              title="Kept elsewhere, it lets a later verification show that nothing was cut off the end"
              onClick={() => downloadText("checkpoint.txt", checkpoint)}
            >
              <Icon name="download" />
              Save checkpoint
            </button>
          )}
        </div>
        <dl class="figures">
          {Object.entries(figures).map(([name, value]) => (
            <div>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
        {isPartial && (
          <p class="note">
            This covers only what was received from {since ?? "the start"} to {until ?? "the end"}.
          </p>
        )}
        {report.notices.map((notice) => (
          <p class="note">
            <Text>{notice}</Text>
          </p>
        ))}
        {findings.length < findingCount && <p class="note">The first {formatCount(findings.length)} are listed.</p>}
      </div>
      {findings.length > 0 && (
        <Table
          label="Findings"
          columns={["Finding", "What and where"]}
          rows={findings.map(({ code, message }, index) => ({
            key: String(index),
            cells: [<span class="badge failure">{code}</span>, <Text>{message}</Text>],
          }))}
        />
      )}
    </>
  );
}
