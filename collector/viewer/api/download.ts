import type { QueryParameters } from "../state/view.js";
import { type ApiError, apiUrl, credentials, toApiError } from "./client.js";

/**
 * Has the browser save an export, straight from the network to the disk. The form's target is a hidden frame: a
 * download leaves it blank, and only a refusal loads in it. The frame stays, since removing it could cancel the call.
 */
export function downloadExport(query: QueryParameters, onRefused: (error: ApiError) => void): void {
  const frame = Object.assign(document.createElement("iframe"), { name: `export-${performance.now()}`, hidden: true });
  document.body.append(frame);
  frame.addEventListener("load", () => {
    if (frame.contentDocument?.URL === "about:blank") return;
    const error = toApiError(frame.contentDocument?.querySelector("pre")?.textContent ?? "");
    frame.remove();
    if (error.status === 401) credentials.onRefused?.();
    onRefused(error);
  });

  const action = apiUrl("viewer/export", query);
  const form = Object.assign(document.createElement("form"), { method: "post", action, target: frame.name });
  const token = credentials.token ?? "";
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "token", value: token }));
  document.body.append(form);
  form.submit();
  form.remove();
}

/** Saves a small document that the page already holds. */
export function downloadText(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
