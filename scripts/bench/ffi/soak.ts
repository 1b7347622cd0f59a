// `npm run bench:ffi -- [--tokens N] [--verifier FILE]` verifies RS256 tokens through ffi, over HTTPS.
import { execFileSync } from "node:child_process";
import { createPublicKey, sign } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:https";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { freePort } from "../../setup/free-port.js";
import { ServerProcess } from "../http/server-process.js";

const CLIENTS = 8;
const ROUNDS = 10;
/** One token in this many has a false signature, and one request in this many ends its connection. */
const FORGED_EVERY = 7;
const RECONNECT_EVERY = 100;

const { values } = parseArgs({
  options: {
    tokens: { type: "string", default: "100000" },
    verifier: { type: "string", default: "scripts/bench/ffi/tokens.lua" },
  },
});

const folder = mkdtempSync(join(tmpdir(), "ffi-soak-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem";
execFileSync("openssl", request.split(" "), { cwd: folder, stdio: "ignore" });
const [key, ca] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(folder, name)));
writeFileSync(join(folder, "verifier.lua"), readFileSync(resolve(values.verifier)));

function token(subject: string, signedSubject: string): string {
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const text = (sub: string) => `${encode({ typ: "JWT", alg: "RS256" })}.${encode({ sub })}`;
  return `${text(subject)}.${sign("sha256", Buffer.from(text(signedSubject)), key).toString("base64url")}`;
}

const securePort = await freePort();
const server = await ServerProcess.start((port) => {
  const config = `error_log error.log; http { access_log off; lua_package_path "$prefix/?.lua;;"; server {
    listen 127.0.0.1:${port}; listen 127.0.0.1:${securePort} ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
    location /hello { return 200 hello; }
    location /verify { content_by_lua_block {
      local pem = [[${createPublicKey(key).export({ type: "spki", format: "pem" })}]]
      ngx.exit(require("verifier")(pem, ngx.var.arg_token) and 204 or 401)
    } } } }`;
  writeFileSync(join(folder, "nginx.conf"), config);
  return [process.execPath, "dist/run-lua.js", "serve", "-p", folder, "-c", join(folder, "nginx.conf")];
});

const [genuine, forged] = [token("ann", "ann"), token("eve", "ann")];
const agent = new Agent({ keepAlive: true, ca, servername: "localhost" });
const faults = { tls: 0, verdict: 0 };

function verify(number: number): Promise<unknown> {
  const isForged = number % FORGED_EVERY === 0;
  const headers = number % RECONNECT_EVERY === 0 ? { connection: "close" } : {};
  const url = `https://127.0.0.1:${securePort}/verify?token=${isForged ? forged : genuine}`;
  return new Promise((done) => {
    get(url, { agent, headers }, (response) => {
      if (response.statusCode !== (isForged ? 401 : 204)) faults.verdict++;
      response.on("close", done).resume();
    }).on("error", () => done(faults.tls++));
  });
}

let sent = 0;
const perRound = Number(values.tokens) / ROUNDS;
for (let round = 0; round <= ROUNDS; round++) {
  const client = async () => {
    while (sent < (round + 1) * perRound) await verify(sent++);
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  const when = round === 0 ? `a warm-up of ${perRound}` : `${round * perRound} more`;
  console.log(`After ${when}: ${server.residentMegabytes.toFixed(0)} MB resident`);
}
agent.destroy();
await server.stop();
const logged = readFileSync(join(folder, "error.log"), "latin1").split("\n").length - 1;
console.log(`${faults.tls} failed connections, ${faults.verdict} wrong verdicts, ${logged} lines in the error log`);
process.exitCode = faults.tls + faults.verdict + logged > 0 ? 1 : 0;
