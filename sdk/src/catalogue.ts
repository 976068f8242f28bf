import { messageOf } from "./errors.js";

/** The part of Standard Schema (standardschema.dev) that is used here. Zod, Valibot and ArkType all provide it. */
export interface StandardSchema<Input = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>;
    readonly types?: { readonly input: Input } | undefined;
  };
}

interface SchemaResult {
  readonly issues?: readonly SchemaIssue[] | undefined;
}

interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** The actions that an application records, each with the schema of its `details`. */
export type Catalogue = Record<string, StandardSchema>;

export type DetailsOf<Schema> = Schema extends StandardSchema<infer Input> ? Input : never;

const UNCHECKED: StandardSchema<never> = { "~standard": { validate: () => ({}) } };

/** Declares an action whose `details` the compiler checks, with no check at run time. Without a type, any will do. */
export function action<Details = unknown>(): StandardSchema<Details> {
  return UNCHECKED;
}

type Optional<Fields> = (Partial<Fields> & Record<string, unknown>) | undefined;

/** Actions that most applications have. Spread them into a catalogue of your own. */
export const standardActions = {
  "user.login": action<Optional<{ method: string }>>(),
  "user.login_failed": action<Optional<{ method: string; reason: string }>>(),
  "user.logout": action(),
  "user.signup": action<Optional<{ method: string }>>(),
  "user.email_confirm": action(),
  "user.password_change": action(),
  "user.password_reset_request": action(),
  "user.password_reset": action(),
  "access.denied": action<Optional<{ permission: string; reason: string }>>(),
  "access.invalid_token": action<Optional<{ fingerprint: string; reason: string }>>(),
  "resource.create": action(),
  "resource.read": action(),
  "resource.update": action(),
  "resource.delete": action(),
  "key.create": action<Optional<{ fingerprint: string; scopes: string[] }>>(),
  "key.rotate": action<Optional<{ fingerprint: string }>>(),
  "key.revoke": action<Optional<{ fingerprint: string; reason: string }>>(),
  "config.change": action(),
} satisfies Catalogue;

const FAILURES = new Set(["user.login_failed", "access.denied", "access.invalid_token"]);

/** These standard actions are failures by their nature, so they need no `outcome`. */
export function isFailureAction(name: string): boolean {
  return FAILURES.has(name);
}

/** Says what is wrong with an action and its details, or gives undefined. It is as asynchronous as the schema. */
export function findProblem(
  catalogue: Catalogue,
  name: string,
  details: unknown,
): string | undefined | Promise<string | undefined> {
  const schema = Object.hasOwn(catalogue, name) ? catalogue[name] : undefined;
  if (!schema) return "the action is not in the catalogue";
  try {
    const result = schema["~standard"].validate(details);
    return result instanceof Promise ? result.then(describeIssues, describeCrash) : describeIssues(result);
  } catch (error) {
    return describeCrash(error);
  }
}

function describeIssues({ issues }: SchemaResult): string | undefined {
  return issues?.slice(0, 10).map(describeIssue).join("; ");
}

function describeIssue({ path = [], message }: SchemaIssue): string {
  const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
  return `${["details", ...keys].join(".")} - ${message}`;
}

function describeCrash(error: unknown): string {
  return `the schema threw: ${messageOf(error)}`;
}
