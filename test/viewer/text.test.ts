import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseExpression } from "../../collector/query/expression.js";
import { roundCeiling, timeTicks } from "../../collector/viewer/events/axes.js";
import { diffLines } from "../../collector/viewer/panel/diff-lines.js";
import { hasTerm, term, toggleTerm, withTerm } from "../../collector/viewer/text/filter-terms.js";
import { formatPercentage } from "../../collector/viewer/text/numbers.js";
import { toSentence } from "../../collector/viewer/text/sentence.js";

describe("a sentence", () => {
  const read = (event, isOwn?) => Object.values(toSentence(event, isOwn)).filter(Boolean).join(" ");
  const actor = { id: "u_1", name: "Ada" };

  it.each([
    [{ action: "invoice.void", actor, target: { type: "invoice", id: "in_9" } }, "Ada voided invoice in_9"],
    [{ action: "user.login", actor, target: { type: "user", id: "u_1" } }, "Ada logged in"],
    [{ action: "user.login", actor, outcome: "failure" }, "Ada failed to log in"],
    [{ action: "user.login_failed", actor: { email: "a@example.com" } }, "a@example.com failed to log in"],
    [{ action: "user.password_change", actor }, "Ada changed a password"],
    [{ action: "api_key.created", actor }, "Ada created an API key"],
    [{ action: "CreateBucket", actor, target: { name: "logs" } }, "Ada created bucket logs"],
    [{ action: "team.add_member", actor, target: { type: "team", name: "Ops" } }, "Ada added a member for team Ops"],
    [
      { action: "access.denied", actor, target: { type: "route", id: "/admin" } },
      "Ada was denied access to route /admin",
    ],
    [{ action: "frobnicate", target: { id: "x" } }, "Someone performed frobnicate on x"],
    [{ action: "constructor", actor }, "Ada performed constructor"],
  ])("for %j is %s", (event, sentence) => {
    expect(read(event)).toBe(sentence);
  });

  it("knows the collector's own actions, and takes no service's for one", () => {
    const event = { action: "key.create", actor, target: { type: "key", name: "ci" } };
    expect(read(event, true)).toBe("Ada created the token ci");
    expect(read(event)).toBe("Ada created key ci");
    expect(read({ action: "audit.verify", actor, outcome: "failure" }, true)).toBe("Ada failed to verify the trail");
  });
});

describe("a filter's terms", () => {
  it("carry any value to the API's parser as it is, and can be taken out again", () => {
    const piece = fc.constantFrom(...'a1 "\\()*:-!<>[\n', "OR", "and", "NOT", "||");
    const values = fc.array(piece, { minLength: 1 }).map((pieces) => pieces.join(""));
    const property = fc.property(values, (value) => {
      const filter = withTerm("outcome:failure", term("actor", value));
      expect(parseExpression(filter)).toMatchObject({
        operands: [{ operands: [{ pattern: ["failure"] }, { field: { name: "actor" }, pattern: [value] }] }],
      });
      expect(toggleTerm(filter, term("actor", value))).toBe("outcome:failure");
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it.each(["a OR b", "a or b", "a || b", "(a)OR(b)"])("narrow the whole of %s", (filter) => {
    expect(withTerm(filter, "ip:1")).toBe(`(${filter}) ip:1`);
  });

  it.each(["NOT ip:1", "-ip:1", "ip:1 OR b", '"x ip:1 y"', "(a OR ip:1 )"])(
    "are not taken as required in %s",
    (filter) => {
      expect(hasTerm(filter, "ip:1")).toBe(false);
    },
  );
});

describe("a diff", () => {
  const changed = (changes) => diffLines(changes).flatMap(({ isChanged, ...line }) => (isChanged ? [line] : []));

  it("has a line for each value that was changed, added or removed", () => {
    const before = { same: 1, seats: 5, plan: { tier: "free" }, gone: null };
    const after = { same: 1, seats: "5", plan: { tier: "pro", trial: {} } };
    expect(changed({ before, after })).toEqual([
      { path: "seats", before: 5, after: "5" },
      { path: "plan.tier", before: "free", after: "pro" },
      { path: "plan.trial", after: {} },
      { path: "gone", before: null },
    ]);
  });

  it("shows a secret as changed, though both sides are redacted", () => {
    const side = { password: "[REDACTED]", credentials: "[REDACTED]", name: "a" };
    const lines = changed({ before: side, after: side, changed: ["credentials.key", "password"] });
    expect(lines.map(({ path }) => path)).toEqual(["password", "credentials"]);
  });

  it("takes a creation, a plain value, and paths without values", () => {
    expect(changed({ before: null, after: { toString: 1 } })).toEqual([{ path: "toString", after: 1 }]);
    expect(changed({ before: "a", after: ["b"] })).toEqual([{ path: "", before: "a", after: ["b"] }]);
    expect(changed({ changed: ["plan"] })).toEqual([{ path: "plan" }]);
  });
});

describe("figures", () => {
  it("never show 100% where something failed", () => {
    expect([99.999, 100, 57.3].map(formatPercentage)).toEqual(["99.9%", "100%", "57.3%"]);
  });

  it("give the chart a top that is round, even and no lower than the highest bar", () => {
    expect([0, 1, 3, 11, 101, 999_999].map(roundCeiling)).toEqual([2, 2, 4, 12, 120, 1_000_000]);
  });

  it("mark round times on the chart, from seconds to years", () => {
    const ticks = (from, to) => timeTicks(Date.parse(from), Date.parse(to), 4, "utc").map(({ time }) => new Date(time));
    expect(ticks("2026-01-01T00:00:01Z", "2026-01-01T00:00:12Z")).toEqual(
      ["2026-01-01T00:00:05Z", "2026-01-01T00:00:10Z"].map((time) => new Date(time)),
    );
    expect(ticks("2023-03-01", "2026-01-01")).toEqual(["2024", "2025", "2026"].map((year) => new Date(year)));
  });
});
