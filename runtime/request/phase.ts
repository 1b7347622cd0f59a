/** As `ngx.get_phase` names them. */
export const ALL_PHASES = [
  "init",
  "init_worker",
  "ssl_client_hello",
  "ssl_session_fetch",
  "ssl_cert",
  "ssl_session_store",
  "set",
  "server_rewrite",
  "rewrite",
  "access",
  "precontent",
  "content",
  "balancer",
  "header_filter",
  "body_filter",
  "log",
  "timer",
  "exit_worker",
] as const;

export type Phase = (typeof ALL_PHASES)[number];

/** The phases that may answer the client. */
export const RESPONDING = ["server_rewrite", "rewrite", "access", "precontent", "content"] as const;

/** The phases of a TLS handshake. */
const IN_HANDSHAKE = ["ssl_client_hello", "ssl_session_fetch", "ssl_cert", "ssl_session_store"] as const;

export type HandshakePhase = (typeof IN_HANDSHAKE)[number];

export const isHandshakePhase = (phase: Phase): boolean => (IN_HANDSHAKE as readonly Phase[]).includes(phase);

/** The phases whose code may wait. */
export const YIELDING = [...RESPONDING, "timer", "ssl_client_hello", "ssl_session_fetch", "ssl_cert"] as const;

/** The phases that serve an HTTP request. */
export const IN_REQUEST = ["set", ...RESPONDING, "balancer", "header_filter", "body_filter", "log"] as const;

export type YieldingPhase = (typeof YIELDING)[number];

/** Whether its code runs as a worker starts. */
export const isInitPhase = (phase: Phase): boolean => phase === "init" || phase === "init_worker";

export const directiveOf = (phase: Phase): string => `${phase === "ssl_cert" ? "ssl_certificate" : phase}_by_lua`;

/** The phase as ngx_lua's messages name it. */
export const contextName = (phase: Phase): string => (phase === "timer" ? "ngx.timer" : `${directiveOf(phase)}*`);
