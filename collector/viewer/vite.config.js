import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses let a proxy serve the collector under a path.
  base: "./",
  build: {
    outDir: "../../dist/collector/viewer",
    emptyOutDir: true,
    // The content security policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: false,
    license: { fileName: "LICENSES.md" },
  },
});
