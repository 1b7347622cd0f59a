import { decodeUtf8 } from "../../runtime/vm/index.js";
import { defineModule } from "./module.js";
import { REQUEST_VARIABLES } from "./request-variables.js";
import { SERVER_VARIABLES } from "./server-variables.js";
import { CORE_DIRECTIVES } from "./site/settings.js";

/** The core declares its own directives and variables as any module does. */
export const core = defineModule({
  name: "Core",
  summary: "The process, its servers and locations, and the limits on a request. `include` works in every block.",
  directives: CORE_DIRECTIVES,
  variables: { ...REQUEST_VARIABLES, ...SERVER_VARIABLES },
  requestSettings: (conf) => ({
    bodyBufferSize: conf.client_body_buffer_size,
    bodyInFileOnly: conf.client_body_in_file_only,
    bodyTempPath: conf.client_body_temp_path && decodeUtf8(conf.client_body_temp_path),
  }),
  runtimeOptions: (_, { site, environment }, options) => ({
    prefix: site.prefix,
    isServer: true,
    environment,
    ...options,
  }),
});
