import { createHash } from "node:crypto";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { toRecipe } from "../../collector/integrity/erasure/edits.js";
import { Scrubber } from "../../collector/integrity/erasure/scrub.js";
import { SigningKey } from "../../collector/seal/keys.js";
import { auditPath, hashLeaf, merkleRoot, rootFromPath } from "../../collector/seal/merkle.js";
import { parseNote, signNote } from "../../collector/seal/note.js";
import { findDistrust } from "../../collector/seal/trust.js";
import { type Row, toContent } from "../../collector/store/row.js";

/** RFC 6962, section 2.1, word for word. */
function treeHash(leaves: string[]): Buffer {
  const sha256 = (...parts) => createHash("sha256").update(Buffer.concat(parts)).digest();
  if (leaves.length === 1) return sha256(Buffer.of(0), Buffer.from(leaves[0]));
  const split = 2 ** Math.ceil(Math.log2(leaves.length) - 1);
  return sha256(Buffer.of(1), treeHash(leaves.slice(0, split)), treeHash(leaves.slice(split)));
}

describe("trees and notes", () => {
  it("gives the root of RFC 6962, and a path to it from every leaf and no other place", () => {
    for (let size = 1; size <= 33; size++) {
      const texts = Array.from({ length: size }, (_, index) => `é${index}`);
      const leaves = texts.map(hashLeaf);
      const root = merkleRoot(leaves);
      expect(root).toBe(treeHash(texts).toString("hex"));
      leaves.forEach((leaf, index) => {
        expect(rootFromPath(leaf, index, size, auditPath(leaves, index))).toBe(root);
        expect(rootFromPath(leaf, index + 1, size, auditPath(leaves, index))).not.toBe(root);
      });
    }
  });

  const key = SigningKey.generate();
  const note = signNote(["first", "second"], key);

  it("trusts no note in which any one character was changed", () => {
    const isTrusted = (text) =>
      parseNote(text) !== undefined && !findDistrust(parseNote(text), [{ key: key.verifier }]);
    const changed = [...note].map(
      (character, index) => note.slice(0, index) + (character === "A" ? "B" : "A") + note.slice(index + 1),
    );
    expect([note, ...changed].filter(isTrusted)).toEqual([note]);
  });

  it("trusts a retired key for its own chain up to its last commit only", () => {
    const retired = [{ key: key.verifier, until: { chain: "a", sequence: 7 } }];
    const codeFor = (chain, sequence) => findDistrust(parseNote(note), retired, { chain, sequence })?.code;
    expect([codeFor("a", 7), codeFor("a", 8), codeFor("b", 1)]).toEqual([undefined, "untrusted_key", "untrusted_key"]);
  });
});

describe("taking a person out of a row", () => {
  const nobody = { names: [], emails: [], addresses: [], sessions: [], also: [] };
  const scrub = (person, event) =>
    new Scrubber({ ...nobody, ...person }).scrub({ ...toContent({ action: "a", ...event }), token_id: "t" } as Row);

  it("tells user 42 from invoice 42 and from an amount of 42", () => {
    const person = { id: "42", targetTypes: ["user"] };
    const invoice = { type: "invoice", id: "42" };
    expect(scrub(person, { actor: { id: "7" }, target: invoice, summary: "paid 42" })).toBeUndefined();
    expect(scrub(person, { actor: { id: "42" }, target: invoice, details: { userId: 42, amount: 42 } })).toMatchObject({
      target_id: "42",
      details: '{"userId":"[erased]","amount":42}',
    });
  });

  it("takes a name of one word out of the person's own events only", () => {
    const person = { id: "u_1", names: ["deleted"] };
    expect(scrub(person, { actor: { id: "u_2" }, summary: "deleted the logs" })).toBeUndefined();
    expect(scrub(person, { actor: { id: "u_1" }, summary: "Hello, Deleted" }).summary).toBe("Hello, [erased]");
  });

  it("leaves a namesake, and somebody at the same address, their own events", () => {
    const person = { id: "ann", names: ["Ann Lee"], addresses: ["203.0.113.7"] };
    const namesake = { actor: { id: "ann-2", name: "Ann Lee" }, client: { ip: "203.0.113.7" } };
    expect(scrub(person, { ...namesake, summary: "Ann Lee (ann-2) came from 203.0.113.7" })).toBeUndefined();
  });

  it("finds a name in a script without spaces", () => {
    expect(scrub({ id: "u_1", names: ["山田太郎"] }, { summary: "山田太郎さんを招待" }).summary).toBe(
      "[erased]さんを招待",
    );
  });

  it("leaves JSON that reads back the same, by a recipe that holds none of it, and changes nothing a second time", () => {
    const text = fc.array(fc.constantFrom("u_1", "u_12", "7", " ", '"', "\\", "\n", "|", "é", "😀", "[erased]"), {
      maxLength: 5,
    });
    const word = text.map((parts) => parts.join(""));
    const json = fc.letrec((tie) => ({
      value: fc.oneof({ maxDepth: 3 }, word, fc.nat(9), fc.array(tie("value")), fc.dictionary(word, tie("value"))),
    })).value;
    const follow = (recipe: string, old: Buffer) =>
      recipe.split("|").map((step) => {
        const [start, length] = step.split("+").map(Number);
        return step.startsWith("=") ? Buffer.from(step.slice(1)) : old.subarray(start - 1, start - 1 + length);
      });
    const person = { id: "u_1", also: ["7"] };
    const property = fc.property(json, (details) => {
      const before = JSON.stringify(details);
      const after = scrub(person, { details })?.details ?? before;
      const recipe = toRecipe(before, after);
      expect(JSON.stringify(JSON.parse(after))).toBe(after);
      expect(Buffer.concat(follow(recipe, Buffer.from(before))).toString()).toBe(after);
      expect(recipe.replace(/"?\[erased( \d+)?\]"?/g, "")).toMatch(/^[\d+|=]*$/);
      expect(scrub(person, { details: JSON.parse(after) })).toBeUndefined();
    });
    fc.assert(property, { seed: 5, numRuns: 500 });
  });
});
