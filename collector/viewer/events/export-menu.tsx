import type { JSX } from "preact";
import type { FormatName } from "../../query/export/format.js";
import { downloadExport } from "../api/download.js";
import { Icon } from "../parts/icon.js";
import { Popover } from "../parts/popover.js";
import type { QueryParameters } from "../state/view.js";
import { countOf } from "../text/numbers.js";

const FORMATS: Record<FormatName, string> = { csv: "CSV", jsonl: "JSON Lines", json: "JSON", parquet: "Parquet" };

interface Props {
  query: QueryParameters;
  total?: number;
  onError(error: Error | undefined): void;
}

export function ExportMenu({ query, total, onError }: Props): JSX.Element {
  const button = (
    <>
      <Icon name="download" />
      Export
    </>
  );
  return (
    <Popover button={button}>
      {(close) => {
        const save = (format: string): void => {
          onError(undefined);
          downloadExport({ ...query, format }, onError);
          close();
        };
        return (
          <div class="menu">
            <p class="menu-section muted">
              {total === undefined ? "All events" : countOf(total, "event")} in this search
            </p>
            {Object.entries(FORMATS).map(([format, name]) => (
              <button type="button" class="menu-item" onClick={() => save(format)}>
                {name}
              </button>
            ))}
          </div>
        );
      }}
    </Popover>
  );
}
