import { expect, test } from "vitest";
import { readTime, type TimeOptions } from "../../collector/import/map/time.js";
import { findZone } from "../../collector/import/map/zone.js";
import { formatTime } from "../../sdk/src/time.js";

const time = (text: string, options: TimeOptions = {}) => formatTime(readTime(text, options, () => {}));
const berlin = { timezone: findZone("Europe/Berlin") };

test.each([
  "2024-03-14 21:15:00",
  "2024-03-14T21:15",
  "2024-03-14 22:15:00+01",
  "2024-03-15 02:45:00.000 +05:30",
  "2024-03-14 21:15:00 UTC",
  "2024-03-14 22:15:00 +0100 CET",
  "2024-03-14T22:15:00+01:00[Europe/Berlin]",
  "2024-03-14 21:15:00,000",
  "2024/3/14 21:15",
  "2024年3月14日 21:15",
  "20240314T211500Z",
  "20240314211500",
  "14.03.2024 21:15",
  "Thu 14.03.2024 21:15",
  "14/03/2024, 21:15:00",
  "3/14/2024 9:15:00\u202fPM",
  "14-MAR-2024 09.15.00.000000 PM",
  "March 14th, 2024 at 9:15 p.m.",
  "14/Mar/2024:21:15:00 +0000",
  "Thu, 14 Mar 2024 21:15:00 GMT",
  "Thu Mar 14 2024 22:15:00 GMT+0100 (Central European Standard Time)",
  "Thu Mar 14 17:15:00 EDT 2024",
  "Thu Mar 14 22:15:00 2024 CET",
  "1710450900",
  "1710450900000",
  "1710450900000000",
  "/Date(1710450900000)/",
  "45365.885417",
  "45365,8854166667",
])("%s is read without a flag", (text) => {
  expect(time(text)).toBe("2024-03-14T21:15:00.000Z");
});

test("fractions, midnight and noon are exact", () => {
  expect(time("1710450900.25")).toBe("2024-03-14T21:15:00.250Z");
  expect(time("2024-03-14 21:15:00.1234567")).toBe("2024-03-14T21:15:00.123456700Z");
  expect(time("2024-03-14")).toBe("2024-03-14T00:00:00.000Z");
  expect(time("3/14/2024 12:05 AM")).toBe("2024-03-14T00:05:00.000Z");
  expect(time("3/14/2024 12:05 PM")).toBe("2024-03-14T12:05:00.000Z");
});

test.each<[string, string, TimeOptions?]>([
  ["01/02/2024", "--date-order dmy or mdy"],
  ["01.02.2024 10:00", "--date-order dmy or mdy"],
  ["14/03/24", "two digits"],
  ["14-Mar-24", "two digits"],
  ["2024-03-14 10:00 IST", "--timezone"],
  ["1.71045E+12", "rounded by a spreadsheet"],
  ["2024-10-27 02:30", "came twice", berlin],
  ["2024-03-31 02:30", "skipped", berlin],
  ["14/03/2024", "not a date", { dateOrder: "mdy" }],
  ["2024-02-30 10:00", "not a date"],
  ["0000-00-00 00:00:00", "not a date"],
  ["Mar 14 21:15:00", "not a date"],
  ["21:15", "not a date"],
  ["0", "not a date"],
])("%s is named, not guessed", (text, advice, options = {}) => {
  expect(() => time(text, options)).toThrow(`the time "${text}" `);
  expect(() => time(text, options)).toThrow(advice);
});

test("--date-order settles the order", () => {
  expect(time("01/02/2024", { dateOrder: "dmy" })).toMatch(/^2024-02-01/);
  expect(time("1/2/24 9:15", { dateOrder: "mdy" })).toMatch(/^2024-01-02T09:15/);
  expect(time("01-02-03", { dateOrder: "ymd" })).toMatch(/^2001-02-03/);
  expect(time("14-Mar-99", { dateOrder: "dmy" })).toMatch(/^1999-03-14/);
});

test("--timezone follows summer time, and yields to a stated offset", () => {
  expect(time("2024-03-31 01:59", berlin)).toBe("2024-03-31T00:59:00.000Z");
  expect(time("2024-03-31 03:00", berlin)).toBe("2024-03-31T01:00:00.000Z");
  expect(time("2024-07-01 12:00Z", berlin)).toBe("2024-07-01T12:00:00.000Z");
  expect(time("2024-07-01 12:00", { timezone: findZone("-03:30") })).toBe("2024-07-01T15:30:00.000Z");
  expect(time("2024-07-01 12:00 IST", { timezone: findZone("Asia/Kolkata") })).toBe("2024-07-01T06:30:00.000Z");
  expect(findZone("Mars/Olympus")).toBeUndefined();
});
