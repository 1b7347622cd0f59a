// What `-v` and `-V` print. Tools read these lines to find an OpenResty, and to learn which modules it has.

import manifest from "../../../package.json" with { type: "json" };
import { CONFIGURE_ARGUMENTS, NGINX_VERSION } from "../../../runtime/ngx/build.js";
import { DEFAULT_PREFIX } from "./flags.js";

export const VERSION_LINE = `nginx version: openresty/${NGINX_VERSION}.0 (${manifest.name} ${manifest.version})`;

export const BUILD_DETAILS = [
  `built for Node.js ${process.versions.node}, after nginx version: nginx/${NGINX_VERSION}`,
  `built with OpenSSL ${process.versions.openssl}`,
  "TLS SNI support enabled",
  `configure arguments: --prefix=${DEFAULT_PREFIX} ${CONFIGURE_ARGUMENTS}`,
].join("\n");
