import { defineConfig } from "vite";
import { thirdPartyNotices } from "./notices.js";

const notices = thirdPartyNotices();

export default defineConfig({
  base: "/static/viewer/",
  plugins: [notices.write()],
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
