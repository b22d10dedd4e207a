import { defineConfig } from "vite";
import { thirdPartyNotices } from "./notices.js";

const notices = thirdPartyNotices();

/** Only Cornerstone's segmentation tools start this worker, which would add 2.9 MB to the wheel. */
const withoutComputeWorker = {
  name: "without-compute-worker",
  load: (id) =>
    id.endsWith("/@cornerstonejs/tools/dist/esm/utilities/registerComputeWorker.js")
      ? 'export function registerComputeWorker() { throw new Error("built without this worker"); }'
      : null,
};

export default defineConfig({
  base: "/static/viewer/",
  plugins: [withoutComputeWorker, notices.write()],
  worker: { format: "es", plugins: () => [notices.collect()] },
  build: {
    outDir: "../src/filmroom/web/static/viewer",
    emptyOutDir: true,
    target: "es2022",
    cssCodeSplit: false,
    reportCompressedSize: false,
    chunkSizeWarningLimit: 4000,
    rollupOptions: {
      input: { viewer: "src/main.ts", fusion: "src/fusion/main.ts" },
      preserveEntrySignatures: "strict",
      output: { entryFileNames: "[name].js", assetFileNames: "viewer[extname]" },
    },
  },
});
