// The nginx that is the model, as `nginx -V` and `ngx.config` describe it.

export const NGINX_VERSION = "1.22.1";

export const NGX_LUA_VERSION = "0.10.29";

/** The modules that nginx builds only when asked, and that are here. */
const WITH =
  "ssl v2 realip sub gunzip gzip_static auth_request secure_link stub_status addition slice dav random_index";

/** Those that nginx builds unasked, and that are not here. */
const WITHOUT = "ssi fastcgi uwsgi scgi grpc memcached";

/** OpenResty's own. */
const ADDED = `ngx_devel_kit echo-nginx-module set-misc-nginx-module ngx_lua-${NGX_LUA_VERSION} ngx_lua_upstream
  headers-more-nginx-module redis2-nginx-module`;

const flags = (names: string, flag: (name: string) => string): string => names.split(/\s+/).map(flag).join(" ");

export const CONFIGURE_ARGUMENTS = [
  "--with-threads",
  flags(WITH, (name) => `--with-http_${name}_module`),
  flags(WITHOUT, (name) => `--without-http_${name}_module`),
  flags(ADDED, (name) => `--add-module=../${name}`),
].join(" ");
