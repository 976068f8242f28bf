import type { JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { TokenInfo } from "../../http/routes/tokens.js";
import { call } from "../api/client.js";
import { useAction } from "../api/use-action.js";
import { ErrorNote } from "../parts/states.js";

export type NewToken = TokenInfo & { token: string };

const DAY_MILLIS = 86_400_000;

interface Props {
  /** The admin's own, where they are bound to one. */
  tenant?: string;
  onCreated(token: NewToken): void;
  onCancel(): void;
}

export function TokenForm({ tenant, onCreated, onCancel }: Props): JSX.Element {
  const name = useRef<HTMLInputElement>(null);
  useEffect(() => name.current?.focus(), []);
  const create = useAction(async (form: FormData) => {
    const text = (field: string): string | undefined => String(form.get(field) ?? "").trim() || undefined;
    const days = Number(form.get("days"));
    const expiresAt = days > 0 ? new Date(Date.now() + days * DAY_MILLIS).toISOString() : undefined;
    const body = { name: text("name"), role: text("role"), tenant: text("tenant"), expiresAt };
    onCreated(await call<NewToken>("tokens", { method: "POST", body }));
  });
  const submit = (event: Event): void => {
    event.preventDefault();
    create.run(new FormData(event.currentTarget as HTMLFormElement));
  };

  return (
    <form class="card padded stack" aria-label="New token" onSubmit={submit}>
      <div class="form-row">
        <label class="field">
          Name
          <input ref={name} name="name" required maxLength={200} autocomplete="off" placeholder="billing service" />
        </label>
        <label class="field">
          Role
          <select name="role">
            <option value="ingest">ingest: sends events</option>
            <option value="read">read: searches and exports</option>
            <option value="admin">admin: everything</option>
          </select>
        </label>
        <label class="field">
          Tenant
          <input
            name="tenant"
            autocomplete="off"
            placeholder={tenant ?? "all tenants"}
            disabled={tenant !== undefined}
          />
        </label>
        <label class="field">
          Expires
          <select name="days">
            <option value="0">never</option>
            {[7, 30, 90, 365].map((days) => (
              <option value={days}>in {days} days</option>
            ))}
          </select>
        </label>
      </div>
      <ErrorNote error={create.error} />
      <div class="wrapping">
        <button type="submit" class="button primary" aria-disabled={create.isRunning}>
          Create token
        </button>
        <button type="button" class="button" onClick={onCancel}>
          Cancel
        </button>
      </div>
    </form>
  );
}
