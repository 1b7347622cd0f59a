// `npm run spec:nginx` plays the cases of this folder on a real nginx, to show that their expectations are true.
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: { include: ["spec/cases/*.spec.ts"], env: { SPEC_SERVER: "nginx" }, testTimeout: 30_000 },
});
