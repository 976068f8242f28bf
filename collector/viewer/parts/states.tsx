import type { ComponentChildren, JSX } from "preact";
import type { Resource } from "../api/use-resource.js";
import { Icon, type IconName } from "./icon.js";
import { Text } from "./text.js";

interface BlankProps {
  icon: IconName;
  title: string;
  children?: ComponentChildren;
}

/** Stands where there is nothing to show, and says why. */
export function Blank({ icon, title, children }: BlankProps): JSX.Element {
  return (
    <div class="blank">
      <Icon name={icon} />
      <p class="blank-title">{title}</p>
      {children}
    </div>
  );
}

export function Failure({ what, error, retry }: { what: string; error: Error; retry(): void }): JSX.Element {
  return (
    <div role="alert">
      <Blank icon="warning" title={`Could not load ${what}`}>
        <p>
          <Text>{error.message}</Text>
        </p>
        <button type="button" class="button" onClick={retry}>
          Try again
        </button>
      </Blank>
    </div>
  );
}

function Skeleton({ what, rows = 4 }: { what: string; rows?: number }): JSX.Element {
  return (
    <div class="skeleton" role="status" aria-label={`Loading ${what}`}>
      {Array.from({ length: rows }, () => (
        <div />
      ))}
    </div>
  );
}

export function ErrorNote({ error }: { error: Error | undefined }): JSX.Element | null {
  if (!error) return null;
  return (
    <p class="note bad" role="alert">
      <Icon name="warning" />
      <Text>{error.message}</Text>
    </p>
  );
}

interface LoadedProps<Answer> {
  resource: Resource<Answer>;
  /** Completes "Loading …" and "Could not load …". */
  what: string;
  rows?: number;
  children(answer: Answer): ComponentChildren;
}

/** Shows a resource as loading, as failed, or through `children`. */
export function Loaded<Answer>({ resource, what, rows, children }: LoadedProps<Answer>): JSX.Element {
  if (resource.error) return <Failure what={what} error={resource.error} retry={resource.reload} />;
  if (resource.data === undefined) return <Skeleton what={what} rows={rows} />;
  return (
    <div class="loaded" aria-busy={resource.isStale}>
      {children(resource.data)}
    </div>
  );
}
