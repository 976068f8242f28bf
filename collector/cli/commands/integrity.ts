// Each command's code is loaded when it runs, so that the others start without it.
import { type Command, Option } from "commander";
import { Api, addConnectionFlags, type ConnectionFlags } from "../connection.js";
import { addPlaceFlags } from "../integrity/place.js";
import { harmless, printJson } from "../terminal.js";

const KEY_HELP = "a public key as `otel-audit key list` prints it, or a file of them; may be repeated";
const SKIP_HELP = "leave commits that do not verify as they are, and do the rest";

const VERIFY_EXAMPLES = `
It exits 1 on a finding. With --data it also reads a stopped collector's directory.

Examples:
  otel-audit verify
  otel-audit verify --since 24h --checkpoint trail.checkpoint --save-checkpoint trail.checkpoint
  otel-audit verify --data /var/lib/otel-audit
  otel-audit verify --key keys.txt --archive archive/*.jsonl.gz
  otel-audit verify --key keys.txt --proof proof.json`;

export function addIntegrityCommands(program: Command): void {
  addVerifyCommands(program);
  addRewriteCommands(program);
  addCustodyCommands(program);
}

function addVerifyCommands(program: Command): void {
  const ofTheStore = ["since", "until", "saveCheckpoint"];
  addPlaceFlags(program.command("verify").description("check the trail against its seals"))
    .option("--since <when>", "only what was received from then on: a time, a date or an age such as 24h")
    .option("--until <when>", "only what was received until then")
    .option("--checkpoint <file>", "also check that all that this checkpoint saw is still there")
    .option("--save-checkpoint <file>", "write a new checkpoint, where there is no finding")
    .option("--key <key>", `trust only ${KEY_HELP}`, collect)
    .addOption(new Option("--archive <files...>", "check archive files, offline").conflicts(ofTheStore))
    .addOption(
      new Option("--proof <file>", "check one event's proof, offline").conflicts([
        ...ofTheStore,
        "archive",
        "checkpoint",
      ]),
    )
    .addHelpText("after", VERIFY_EXAMPLES)
    .action(async (flags, command) => (await import("../integrity/verify.js")).verify(flags, command));

  addConnectionFlags(program.command("proof <id>").description("print one event with the proof that it was sealed"))
    .option("--tenant <tenant>", "choose among events with that id")
    .option("--time <time>", "choose among events with that id")
    .addHelpText("after", "\nExample:\n  otel-audit proof 0199f3a2-7c1e-7d40-b1aa-5c0e2f6d9b31 > proof.json")
    .action(printProof);
}

function addRewriteCommands(program: Command): void {
  const retention = program
    .command("retention")
    .description("show what expires when, and apply changed rules to stored events")
    .addHelpText("after", "\nExamples:\n  otel-audit retention\n  otel-audit retention apply --dry-run");
  addPlaceFlags(
    retention.command("show", { isDefault: true }).description("show the rules and what expires when"),
  ).action(async (flags, command) => (await import("../integrity/retention.js")).showRetention(flags, command));
  addPlaceFlags(retention.command("apply").description("give stored events today's rules, after a dry run"))
    .option("--dry-run", "only say what would change")
    .addOption(new Option("--yes", "apply without asking").conflicts("dryRun"))
    .option("--skip-damaged", SKIP_HELP)
    .action(async (flags, command) => (await import("../integrity/retention.js")).applyRetention(flags, command));

  addPlaceFlags(program.command("erase").description("remove a person's identifying values; it cannot be undone"))
    .requiredOption("--actor <id>", "the person's id, as actor or as target")
    .option("--tenant <tenant>", "only in this tenant's events")
    .option(
      "--target-type <type>",
      "a target with that id is the person only under this type; may be repeated",
      collect,
    )
    .option("--also <text>", "a further value to remove wherever it occurs; may be repeated", collect)
    .option("--reference <text>", "such as a ticket's number, for the erasure's own event")
    .option("--dry-run", "only say what would change")
    .option("--skip-damaged", SKIP_HELP)
    .addHelpText("after", "\nExample:\n  otel-audit erase --actor u_1 --tenant acme --dry-run")
    .action(async (flags, command) => (await import("../integrity/erase.js")).erase(flags, command));
}

function addCustodyCommands(program: Command): void {
  addPlaceFlags(program.command("backup <file>").description("write the embedded store to a tar file, while it runs"))
    .addHelpText("after", "\nExample:\n  otel-audit backup trail-2026-01-31.tar")
    .action(async (file, flags, command) => (await import("../integrity/backup.js")).backup(file, flags, command));

  program
    .command("restore <file>")
    .description("make a new data directory from a backup, and verify it")
    .option("--data <dir>", "the new data directory (default: $AUDIT_DATA_DIR, else ./data)")
    .option("--config <file>", "the configuration")
    .option("--signing-key <file>", "the signing-key.pem to go on with (default: a new key)")
    .option("--key <key>", `the backup must be signed with ${KEY_HELP}`, collect)
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  otel-audit restore trail.tar --data restored --signing-key signing-key.pem")
    .action(async (file, flags) => (await import("../integrity/backup.js")).restore(file, flags));

  const key = program
    .command("key")
    .description("list and rotate the keys that sign seals")
    .addHelpText("after", "\nExamples:\n  otel-audit key list > keys.txt\n  otel-audit key rotate");
  addPlaceFlags(key.command("list").description("print the trusted public keys")).action(async (flags, command) =>
    (await import("../integrity/keys.js")).listKeys(flags, command),
  );
  addPlaceFlags(key.command("rotate").description("change to a new signing key, and retire the old one")).action(
    async (flags, command) => (await import("../integrity/keys.js")).rotateKey(flags, command),
  );
}

async function printProof(id: string, flags: ConnectionFlags & { tenant?: string; time?: string }): Promise<void> {
  const path = `/api/v1/events/${encodeURIComponent(id)}/proof`;
  const proof = await new Api(flags).json<{ problem?: string }>(path, {
    query: { tenant: flags.tenant, time: flags.time },
  });
  printJson(proof);
  if (!proof.problem) return;
  console.error(`The proof does not hold. ${harmless(proof.problem)}`);
  process.exitCode = 1;
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
