import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Changes, Json } from "../../../sdk/src/event.js";
import { Text } from "../parts/text.js";
import { countOf } from "../text/numbers.js";
import { type DiffLine, diffLines } from "./diff-lines.js";

const MAX_ONE_LINE_LENGTH = 40;

export function Diff({ changes }: { changes: Changes }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const lines = useMemo(() => diffLines(changes), [changes]);
  const changed = lines.filter(({ isChanged }) => isChanged);
  const unchanged = lines.length - changed.length;
  const shown = showsAll ? lines : changed;
  return (
    <>
      {changed.length === 0 && <p class="muted">Before and after are the same.</p>}
      {shown.length > 0 && (
        <table class="diff" aria-label="Changes">
          <thead>
            <tr>
              <th scope="col">Field</th>
              <th scope="col">Before</th>
              <th scope="col">After</th>
            </tr>
          </thead>
          <tbody>
            {shown.map((line) => (
              <Line {...line} />
            ))}
          </tbody>
        </table>
      )}
      {unchanged > 0 && (
        <button type="button" class="button quiet small" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? "Hide" : "Show"} {countOf(unchanged, "unchanged field")}
        </button>
      )}
    </>
  );
}

function Line({ path, before, after, isChanged }: DiffLine): JSX.Element {
  return (
    <tr>
      <th scope="row">
        {(path || "value").split(/(?<=\.)/).map((part) => (
          <>
            <Text>{part}</Text>
            <wbr />
          </>
        ))}
      </th>
      <Side value={before} Mark={isChanged ? "del" : "span"} />
      <Side value={after} Mark={isChanged ? "ins" : "span"} />
    </tr>
  );
}

/** Values are written as JSON, so that `5` and `"5"` differ. */
function Side({ value, Mark }: { value: Json | undefined; Mark: "del" | "ins" | "span" }): JSX.Element {
  if (value === undefined) return <td class="absent">not set</td>;
  const oneLine = JSON.stringify(value);
  return (
    <td class={Mark}>
      <Mark>
        <Text>{oneLine.length > MAX_ONE_LINE_LENGTH ? JSON.stringify(value, null, 2) : oneLine}</Text>
      </Mark>
    </td>
  );
}
