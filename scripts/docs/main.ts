import { writeFileSync } from "node:fs";
import { API_REFERENCE_FILE, apiReference } from "./api-reference.js";

writeFileSync(API_REFERENCE_FILE, apiReference());
console.log(`Wrote ${API_REFERENCE_FILE}`);
