import fc from "fast-check";
import { expect, test } from "vitest";
import { createRedactor, fingerprint, REDACTED } from "../../sdk/src/index.js";
import { createTestAuditLogger } from "../../sdk/src/testing.js";
import { PLANTED, plantedEvent } from "./planted-secrets.js";

const redactor = createRedactor();
const words = (text) => text.trim().split(/\s+/);

test("a secret name is found at any depth and in any spelling", () => {
  const names = words(`
    password Password PASSWORD pass_word passwd pwd pass newPassword password2 password_confirmation passwordHash
    db.password user[password] ｐａｓｓｗｏｒｄ token accessToken refresh_token id-token X-Auth-Token csrfToken tokens
    authorization Proxy-Authorization auth cookie Set-Cookie cookies apiKey api_key APIKEY x-api-key apiKeys secret
    clientSecret AWS_SECRET_ACCESS_KEY secretKeyBase private_key credentials passphrase otp pin cvv cardNumber
    recoveryCodes jwt tokenValue authorizationHeader PGPASSWORD MYSQL_PWD`);
  const kept = names.filter((name) => JSON.stringify(redactor.value({ a: [{ [name]: "hush" }] })).includes("hush"));
  expect(kept).toEqual([]);
});

test("ordinary names keep their values", () => {
  const names = words(`
    tokenCount token_type tokenId maxTokenLength passwordChangedAt passwordPolicy apiKeyId apiKeyName secretName author
    authority authMethod key keyboard monkey shipping spin passenger compass bypass tokenizer secretary nextPageToken
    cookieConsent sessionId code postalCode publicKey`);
  const object = Object.fromEntries(names.map((name) => [name, "plain"]));
  expect(redactor.value(object)).toEqual(object);
  const facts = { inputTokens: 512, hasPassword: true, password: null, token: "", auth: { method: "sso" } };
  expect(redactor.value(facts)).toEqual(facts);
});

test.each([
  ["Authorization: Bearer abc123.def", "Authorization: #"],
  ["sent bearer a1b2c3d4 twice", "sent bearer # twice"],
  [`Basic ${btoa("ada:hunter2")}`, "Basic #"],
  [`got ${PLANTED.jwt}, expired`, "got #, expired"],
  ["-----BEGIN RSA PRIVATE KEY-----\nabc\n-----END RSA PRIVATE KEY----- end", "# end"],
  ["-----BEGIN OPENSSH PRIVATE KEY-----\ncut short", "#"],
  ["postgres://app:p@ss@db:5432/app", "postgres://app:#@db:5432/app"],
  ["redis://:hunter2@cache", "redis://:#@cache"],
  ["postgres://app:hun/ter+2@db/app", "postgres://app:#@db/app"],
  ["https://example.com/a?api_key=abc&page=2", "https://example.com/a?api_key=#&page=2"],
  ["Server=db;User Id=sa;Password=hunter2", "Server=db;User Id=sa;Password=#"],
  ["mysql --password hunter2 --host db", "mysql --password # --host db"],
  ["curl -u ada:hunter2 example.com", "curl -u ada:# example.com"],
  ["export DB_PASSWORD='two words' && run", "export DB_PASSWORD='#' && run"],
  ["CREATE USER a IDENTIFIED BY 'hunter2'", "CREATE USER a IDENTIFIED BY '#'"],
  ["Cookie: a=1; b=2\nHost: x", "Cookie: #\nHost: x"],
  ['{"user":"ada","password":"a\\"b"}', '{"user":"ada","password":"#"}'],
  ['bad body {"token": "abc", "n": 1', 'bad body {"token": "#", "n": 1'],
  [`key ghp_${"a1".repeat(18)} leaked`, "key # leaked"],
  [`oat_${"A".repeat(43)}`, "#"],
  ["4242424242424242, 5555-5555-5555-4444 and 3782 822463 10005", "#, # and #"],
])("in %j the secret is found by its form", (text, expected) => {
  expect(redactor.text(text)).toBe(expected.replaceAll("#", REDACTED));
});

test.each([
  "order 4242424242424241",
  "1766302177123456",
  "112-4242424-2424242",
  "0193e7a2-4242-4242-4242-424242424242",
  "Bearer token missing",
  "Basic plan",
  "The password was changed",
  "scopes secrets:read tokens:write",
  "used tokens: 512",
  "https://example.com:8443/a/@ada?to=ada@example.com",
  "ssh://git@example.com/repo.git",
  "arn:aws:secretsmanager:eu-west-1:1:secret:name",
  "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
])("%j is left alone", (text) => {
  expect(redactor.text(text)).toBe(text);
});

test("an order number that happens to pass Luhn is kept", () => {
  const number = 4242424242424242;
  expect(redactor.value({ orderNumber: String(number), invoice_id: number, note: number })).toEqual({
    orderNumber: String(number),
    invoice_id: number,
    note: REDACTED,
  });
  const target = { type: "order", id: String(number) };
  expect(redactor.event({ action: "a", target }).target).toEqual(target);
});

test("a name beside its value marks it as secret", () => {
  const lists = (secret) => ({
    env: [{ name: "DB_PASSWORD", value: secret }],
    entries: [["authorization", secret]],
    argv: ["--token", secret, "--verbose"],
    rawHeaders: ["Host", "example.com", "Cookie", secret, "Accept", "*/*"],
  });
  expect(redactor.value(lists("hush"))).toEqual(lists(REDACTED));
  const fields = { fields: ["password", "email", "token", "name"] };
  expect(redactor.value(fields)).toEqual(fields);
});

test("a changed password shows as changed, with neither value, and an unchanged one does not", () => {
  const audit = createTestAuditLogger();
  const changes = { before: { password: "a", token: "t" }, after: { password: "b", token: "t" } };
  audit.record({ action: "user.update", changes });
  audit.record({ action: "user.password_change", changes: { before: "a", after: "b" } });
  const hidden = { password: REDACTED, token: REDACTED };
  expect(audit.events.map((event) => event.changes)).toMatchObject([
    { before: hidden, after: hidden, changed: ["password"] },
    { before: REDACTED, after: REDACTED },
  ]);
});

test("secrets inside Maps, Headers, errors, URLs and instances are found", () => {
  const audit = createTestAuditLogger();
  const details = [
    new Map([["password", "hush"]]),
    new Headers({ cookie: "hush" }),
    Object.assign(new Error("token=hush"), { config: { headers: { Authorization: "hush" } } }),
    new URL("https://ada:hush@example.com"),
    new URLSearchParams({ client_secret: "hush" }),
    { privateKey: Buffer.from("hush") },
  ];
  audit.record({ action: "a", details });
  expect(audit.events[0].details).toHaveLength(6);
  expect(JSON.stringify(audit.events)).not.toMatch(/hush|aHVzaA/);
});

test("options add names and patterns, and allow names", () => {
  const custom = createRedactor({ keys: ["iban"], allowKeys: ["designToken"], patterns: [/EMP-\d+/] });
  expect(custom.value({ payer_IBAN: "x", design_token: "blue", note: "EMP-1 EMP-2" })).toEqual({
    payer_IBAN: REDACTED,
    design_token: "blue",
    note: `${REDACTED} ${REDACTED}`,
  });
});

test.each([
  ["203.0.113.77", "203.0.113.0"],
  ["::ffff:203.0.113.77", "::ffff:203.0.113.0"],
  ["2001:db8:1:2::7", "2001:db8:1::"],
  ["host.example", REDACTED],
])("anonymizeIp turns %s into %s", (ip, expected) => {
  const event = (address) => ({ action: "a", client: { ip: address }, details: { "x-forwarded-for": address } });
  expect(createRedactor({ anonymizeIp: true }).event(event(ip))).toEqual(event(expected));
});

test("a fingerprint is a prefix of the SHA-256, and survives redaction", () => {
  const details = { tokenFingerprint: fingerprint("abc") };
  expect(redactor.value(details)).toEqual({ tokenFingerprint: "ba7816bf8f01" });
});

test("redacting twice gives what redacting once gives, and the input is not altered", () => {
  const event = plantedEvent();
  const once = redactor.event(event);
  expect([event, redactor.event(once)]).toEqual([plantedEvent(), once]);
  const pieces = [
    ...words(`password token = : " ' \\ { } [ ] & ? @ / :// Bearer --token x1 ${PLANTED.jwt}`),
    " ",
    "\n",
  ];
  const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14 }).map((given) => redactor.text(given));
  fc.assert(
    fc.property(text, (redacted) => redactor.text(redacted) === redacted),
    { seed: 3, numRuns: 3000 },
  );
});

test("long runs of a secret's beginning are read to their end", () => {
  const starts = [
    "eyJ",
    "a://",
    "a://b:",
    "password=",
    "-----BEGIN ",
    "bearer ",
    "4242 ",
    '{"token":',
    "\\",
    "--",
    "sk-",
  ];
  for (const start of starts) {
    expect(redactor.text(`${start.repeat(100_000 / start.length)}\n${PLANTED.jwt}`)).not.toContain(PLANTED.jwt);
  }
});
