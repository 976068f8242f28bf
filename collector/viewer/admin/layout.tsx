import type { ComponentChildren, JSX } from "preact";

interface PageProps {
  title: string;
  /** What the page is for, in a sentence or two. */
  about: ComponentChildren;
  action?: ComponentChildren;
  children: ComponentChildren;
}

export function AdminPage({ title, about, action, children }: PageProps): JSX.Element {
  return (
    <div class="admin-page">
      <div class="admin-heading">
        <div>
          <h1>{title}</h1>
          <p class="muted">{about}</p>
        </div>
        {action}
      </div>
      {children}
    </div>
  );
}

interface TableProps {
  label: string;
  columns: string[];
  /** Those of `columns` that hold counts. */
  numeric?: string[];
  rows: { key: string; cells: ComponentChildren[]; isMuted?: boolean }[];
}

/** At a phone's width each row becomes a list, with the columns' names beside the values. */
export function Table({ label, columns, numeric = [], rows }: TableProps): JSX.Element {
  const classOf = (column = ""): string | undefined => (numeric.includes(column) ? "numeric" : undefined);
  return (
    <table class="table" aria-label={label}>
      <thead>
        <tr>
          {columns.map((column) => (
            <th scope="col" class={classOf(column)}>
              {column || <span class="unseen">Actions</span>}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(({ key, cells, isMuted }) => (
          <tr key={key} class={isMuted ? "muted" : undefined}>
            {cells.map((cell, index) => (
              <td class={classOf(columns[index])} data-column={columns[index]}>
                <div>{cell}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
