import { launchChromium } from "../../browser/chromium.js";
import { using } from "../feed.js";
import { planStores } from "../large-stores.js";
import { median } from "../load.js";
import { startOurs } from "../targets/ours.js";

const ROUNDS = 5;

/** What a person does in turn, in Chromium, on a million events. */
const STEPS = {
  "open the page": (page, link) => page.goto(link),
  "search for an actor": (page) => searchFor(page, "actor:u_77"),
  "search with OR and a path": (page) => searchFor(page, "action:key.* AND (outcome:failure OR details.method:POST)"),
  "turn the page": (page) => page.getByRole("button", { name: "Older" }).click(),
  "open an event": (page) => page.getByRole("region", { name: "Events" }).getByRole("link").first().click(),
};

export async function measureViewer({ directory }) {
  const folder = await planStores(directory, 500_000).fill("million", "ours", 2);
  const browser = await launchChromium();
  const millis = Object.fromEntries(Object.keys(STEPS).map((name) => [name, []]));
  await using(startOurs(folder), async (ours) => {
    await ours.idle();
    for (let round = 0; round < ROUNDS; round++) {
      const { url } = await ours.api("viewer/links", JSON.stringify({ allTenants: true }));
      const page = await browser.newPage();
      for (const [name, step] of Object.entries(STEPS)) {
        const startedAt = performance.now();
        await Promise.all([page.waitForResponse(/api\/v1\/events/), step(page, url)]);
        await page.waitForFunction(() => !document.querySelector(".skeleton, [aria-busy=true]"));
        millis[name].push(performance.now() - startedAt);
      }
      await page.close();
    }
  }).finally(() => browser.close());
  return { steps: Object.entries(millis).map(([name, all]) => ({ name, p50: median(all) })) };
}

/** "Quick" is taken as within a second, until every part of the page has loaded. */
export function judgeViewer({ steps }) {
  return steps.map(({ name, p50 }) => ({
    measure: `Viewer on a million: ${name}`,
    unit: "ms",
    ours: p50,
    atMost: 1000,
  }));
}

async function searchFor(page, filter) {
  await page.getByRole("searchbox").fill(filter);
  await page.getByRole("searchbox").press("Enter");
}
