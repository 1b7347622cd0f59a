import { writeFileSync } from "node:fs";
import { API_REFERENCE_FILE, apiReference } from "./api-reference.js";
import { DIRECTIVE_REFERENCE_FILE, directiveReference } from "./directive-reference.js";

writeFileSync(API_REFERENCE_FILE, apiReference());
writeFileSync(DIRECTIVE_REFERENCE_FILE, directiveReference());
console.log(`Wrote ${API_REFERENCE_FILE} and ${DIRECTIVE_REFERENCE_FILE}`);
