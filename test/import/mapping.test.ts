import { describe, expect, test } from "vitest";
import { RowIds } from "../../collector/import/map/row-ids.js";
import { jsonLines, type ReadOptions, read } from "./read.js";

const TIME = "2024-03-01T09:15:00.000Z";
const map = async (row: object, options?: ReadOptions) =>
  (await read(jsonLines([{ ts: TIME, action: "a", ...row }]), options)).events[0];
const ids = async (rows: object[], options?: ReadOptions) =>
  (await read(jsonLines(rows), options)).events.map(({ id }) => id);

describe("the usual names", () => {
  test("are recognised in any spelling, and the rest goes to details", async () => {
    const row = {
      event_id: "e1",
      ts: TIME,
      operation: "invoice.void",
      userId: 7,
      USER_EMAIL: "a@example.com",
      roles: "{a,b}",
      resourceType: "invoice",
      resource_id: 9,
      org_id: "acme",
      ip_address: "10.0.0.1/32",
      success: false,
      errorMessage: "locked",
      before: { paid: true },
      after: '{"paid":false}',
      metadata: { why: "dup" },
      shard: 3,
    };
    expect((await read(jsonLines([row]))).events).toEqual([
      {
        id: "e1",
        time: TIME,
        action: "invoice.void",
        outcome: "failure",
        actor: { id: "7", email: "a@example.com", roles: ["a", "b"] },
        target: { type: "invoice", id: "9" },
        tenant: "acme",
        client: { ip: "10.0.0.1" },
        error: { message: "locked" },
        changes: { before: { paid: true }, after: { paid: false } },
        details: { why: "dup", shard: 3 },
      },
    ]);
  });

  test.each<[object, object]>([
    [
      { user: { id: 1, name: "Ada", plan: "pro" } },
      { actor: { id: "1", name: "Ada" }, details: { user: { plan: "pro" } } },
    ],
    [{ username: "ada" }, { actor: { id: "ada", name: "ada" } }],
    [{ resource: "invoice", resource_id: null }, { target: { type: "invoice" } }],
    [{ status: 403 }, { outcome: "failure", details: { status: 403 } }],
    [{ status: "pending" }, { outcome: "unknown", details: { status: "pending" } }],
    [{ result: 0 }, { outcome: "unknown", details: { result: 0 } }],
    [{ success: 0 }, { outcome: "failure" }],
    [{ success: null }, { outcome: "unknown" }],
    [{ error: "boom" }, { outcome: "failure", error: { message: "boom" } }],
    [{ error: true }, { outcome: "failure", details: { error: true } }],
    [{ errorCode: 0 }, { details: { errorCode: 0 } }],
    [{ actor_type: "admin", trace_id: "x" }, { details: { actor_type: "admin", trace_id: "x" } }],
    [{ meta: { a: 1 }, a: 2 }, { details: { meta: { a: 1 }, a: 2 } }],
    [{ _id: { $oid: "65e1" }, ts: { $date: { $numberLong: "1709284500000" } } }, { id: "65e1" }],
    [{ ts: "09:15", date: "2024-03-01" }, {}],
    [
      { field: "plan", old_value: "a", new_value: "b" },
      { changes: { before: { plan: "a" }, after: { plan: "b" } }, details: { field: "plan" } },
    ],
  ])("%j gives %j", async (row, expected) => {
    expect(await map(row)).toEqual({ id: expect.any(String), time: TIME, action: "a", ...expected });
  });

  test("a time under another name, an empty time and a rounded id are bad rows", async () => {
    const rows = [
      { action: "a", log: { wann: TIME } },
      { action: "a", ts: null },
      { action: "a", ts: TIME, user_id: "1.23457E+18" },
    ];
    expect((await read(jsonLines(rows))).problems).toEqual([
      expect.stringContaining("--map time=log.wann"),
      expect.stringContaining("its time (ts) is empty"),
      expect.stringContaining("user_id has been rounded"),
    ]);
    expect((await read(jsonLines(rows.slice(0, 1)), { map: ["time="] })).events[0].time).toBeUndefined();
  });
});

describe("--map and --set", () => {
  test("go before the usual names, and reach into arrays and JSON text", async () => {
    const row = { user_id: "customer", by: '{"staff":[{"No.":5}]}', "a.b": "t", email: "x@example.com" };
    const options = { map: ["actor_id=by.staff[0].no", "tenant=a.b", "actor.email="], set: ["service=billing"] };
    expect(await map(row, options)).toMatchObject({
      actor: { id: "5" },
      tenant: "t",
      service: "billing",
      details: { user_id: "customer", email: "x@example.com" },
    });
  });

  test("find a header that has none of the usual names", async () => {
    const { events } = await read("Bericht\nWer;Was\nada;login\n", { map: ["action=was", "actor.id=wer"] });
    expect(events).toMatchObject([{ action: "login", actor: { id: "ada" } }]);
  });

  test("a mistyped field or path stops the import before any event", async () => {
    await expect(map({}, { map: ["actr.id=a"] })).rejects.toThrow("The nearest is actor.id");
    await expect(map({}, { set: ["outcome=maybe"] })).rejects.toThrow("cannot hold");
    await expect(map({ operator: 1 }, { map: ["actor.id=oprator"] })).rejects.toThrow(
      /"oprator".*has: ts, action, operator/,
    );
    expect(await map({}, { map: ["actor.id=operator?"] })).toMatchObject({ action: "a" });
  });
});

describe("ids", () => {
  const [first, second, third] = ["a", "b", "c"].map((action) => ({ ts: TIME, action }));

  test("differ for identical lines, and stay when lines are added, removed or moved", async () => {
    const before = await ids([first, second, first]);
    expect(new Set(before).size).toBe(3);
    expect(await ids([third, first, first, second, first])).toEqual(expect.arrayContaining(before));
    expect(await ids([second])).toEqual([before[1]]);
  });

  test("stay when the mapping changes", async () => {
    const rows = [{ ...first, operator: "ada" }];
    expect(await ids(rows, { map: ["actor.id=operator"] })).toEqual(await ids(rows));
  });

  test("stay apart for identical rows when the table that counts them is full", () => {
    const small = new RowIds(32);
    const made = Array.from({ length: 3000 }, (_, index) => small.next({ row: index % 500 }, TIME));
    expect(new Set(made).size).toBe(3000);
  });

  test("a running number does not make rows of two tables one event, unless --map says that it is the id", async () => {
    const [one, other] = [await map({ id: 1, user: "ada" }), await map({ id: 1, user: "bob" })];
    expect(one).toMatchObject({ id: expect.stringMatching(/^1-/), details: { id: 1 } });
    expect(one.id).not.toBe(other.id);
    expect((await map({ id: 1 }, { map: ["id=id"] })).id).toBe("1");
  });

  test("tell nothing of a secret", async () => {
    const idWith = async (secret: string) =>
      (await map({ password: secret, field: "password", new_value: secret, meta: { token: secret } })).id;
    expect(await idWith("hunter2")).toBe(await idWith("letmein"));
  });
});

describe("Kubernetes", () => {
  const request = {
    auditID: "7f1c",
    verb: "create",
    requestReceivedTimestamp: TIME,
    user: { username: "system:serviceaccount:ci:deployer" },
    objectRef: { resource: "secrets", namespace: "ci", name: "db" },
  };

  test("each stage of a request is an event, and only the last has an outcome", async () => {
    const items = ["RequestReceived", "ResponseStarted", "ResponseComplete"].map((stage) => ({
      ...request,
      stage,
      responseStatus: { code: 201 },
    }));
    const { events } = await read(JSON.stringify({ kind: "EventList", metadata: {}, items }));
    expect(events.map(({ id, outcome, requestId }) => [id, outcome, requestId])).toEqual([
      ["7f1c:RequestReceived", "unknown", "7f1c"],
      ["7f1c:ResponseStarted", "unknown", "7f1c"],
      ["7f1c", "success", "7f1c"],
    ]);
    expect(events[2]).toMatchObject({
      action: "create",
      actor: { type: "service" },
      target: { type: "secrets", id: "ci/db" },
    });
  });

  test("the body of a Secret is not sent", async () => {
    const { events } = await read(
      jsonLines([{ ...request, stage: "Panic", requestObject: { data: { dsn: "aHVudGVyMg==" } } }]),
    );
    expect(events[0]).toMatchObject({ outcome: "failure", details: { requestObject: "[REDACTED]" } });
  });
});

describe("CloudTrail", () => {
  const record = {
    eventVersion: "1.09",
    eventID: "c1",
    eventTime: TIME,
    eventSource: "s3.amazonaws.com",
    eventName: "DeleteBucket",
    eventType: "AwsApiCall",
    userIdentity: { type: "IAMUser", arn: "arn:aws:iam::111122223333:user/ada", userName: "ada" },
    resources: [{ type: "AWS::S3::Bucket", ARN: "arn:aws:s3:::books" }],
    sourceIPAddress: "192.0.2.1",
    errorCode: "AccessDenied",
  };

  test.each([
    ["a trail's file", { Records: [record] }],
    [
      "the output of lookup-events",
      { Events: [{ EventId: "c1", CloudTrailEvent: JSON.stringify(record) }], NextToken: "n" },
    ],
  ])("%s is recognised", async (_, content) => {
    expect((await read(JSON.stringify(content))).events).toMatchObject([
      {
        id: "c1",
        time: TIME,
        action: "DeleteBucket",
        outcome: "failure",
        service: "s3.amazonaws.com",
        actor: { id: record.userIdentity.arn, name: "ada", type: "user" },
        target: { type: "AWS::S3::Bucket", id: "arn:aws:s3:::books" },
        error: { type: "AccessDenied" },
        client: { ip: "192.0.2.1" },
        details: { eventType: "AwsApiCall" },
      },
    ]);
  });

  test("a refused console sign-in is a failure", async () => {
    const signIn = { ...record, errorCode: undefined, responseElements: { ConsoleLogin: "Failure" } };
    const { events } = await read(jsonLines([signIn, { ...signIn, responseElements: null }]));
    expect(events.map(({ outcome }) => outcome)).toEqual(["failure", "success"]);
  });
});
