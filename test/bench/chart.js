import { round, TARGET_NAMES } from "./report.js";

const [LEFT, BAR_WIDTH, ROW] = [250, 360, 28];

/** Ingest rates as an SVG bar chart, on a ground of its own so that it reads in light and dark pages. */
export function drawIngestChart(figures) {
  const rows = Object.entries(TARGET_NAMES).map(([key, name]) => ({
    name,
    rate: figures[key].eventsPerSecond,
    isOurs: key.startsWith("ours"),
  }));
  const scale = BAR_WIDTH / Math.max(...rows.map(({ rate }) => rate));
  const bars = rows.map(({ name, rate, isOurs }, index) => {
    const [top, width] = [44 + index * ROW, Math.round(rate * scale)];
    return `<text x="${LEFT - 10}" y="${top + 14}" text-anchor="end">${name}</text>
<rect x="${LEFT}" y="${top}" width="${width}" height="19" rx="2" fill="${isOurs ? "#2563eb" : "#9ca3af"}"/>
<text x="${LEFT + width + 6}" y="${top + 14}">${round(rate)}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="680" height="${54 + rows.length * ROW}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2937">
<title>Sustained ingest, in events a second</title>
<rect width="100%" height="100%" rx="6" fill="#ffffff"/>
<text x="16" y="26" font-size="15" font-weight="600">Sustained ingest, in events a second</text>
${bars.join("\n")}
</svg>
`;
}
