import type { JSX } from "preact";
import type { StoredEvent } from "../../../sdk/src/event.js";
import { Text } from "../parts/text.js";
import { toSentence } from "../text/sentence.js";
import { isOwn } from "./identity.js";

const MAX_PART_LENGTH = 120;

export function Sentence({ event }: { event: StoredEvent }): JSX.Element {
  const { subject, predicate, object } = toSentence(event, isOwn(event));
  return (
    <span class="sentence">
      <b>
        <Text limit={MAX_PART_LENGTH}>{subject}</Text>
      </b>{" "}
      <Text limit={MAX_PART_LENGTH}>{predicate}</Text>{" "}
      {object !== undefined && (
        <b>
          <Text limit={MAX_PART_LENGTH}>{object}</Text>
        </b>
      )}
    </span>
  );
}
