// A case is a configuration, some requests, and what must come of each. It is true of nginx as well.

import { mkdirSync, mkdtempSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { ask, serveSite } from "../support/site.js";
import { serveWithNginx } from "./nginx.js";

type Text = string | RegExp;

interface Expected {
  /** 200 unless given; 0 for a connection that is closed with no answer. */
  status?: number;
  reason?: string;
  /** Repeated headers are joined by " | ". `null` for one that must be absent. */
  headers?: Record<string, Text | null>;
  /** After gzip has been undone. */
  body?: Text;
  complete?: boolean;
  /** The lines that follow the last chunk. */
  trailers?: string;
  /** What files in the prefix come to hold, such as error.log. */
  files?: Record<string, Text>;
}

/** `PORT` stands for the server's port, everywhere. */
export interface Case {
  /** Directives of the `http` level. */
  http?: string;
  /** Directives of the first server. */
  server?: string;
  /** Below the prefix. Each was last modified at `MODIFIED`. */
  files?: Record<string, string>;
  /** In order. A string is the body of a 200, and a number is a status. */
  requests: Record<string, Expected | string | number>;
}

export const MODIFIED = "Sun, 09 Sep 2001 01:46:40 GMT";

export function play(cases: Record<string, Case>) {
  for (const [name, testCase] of Object.entries(cases)) test(name, () => playCase(testCase));
}

async function playCase({ http = "", server = "", files, requests }: Case) {
  const prefix = mkdtempSync(join(tmpdir(), "resty-case-"));
  onTestFinished(() => rmSync(prefix, { recursive: true, force: true }));
  const layOut = (port: number) => {
    const config = `error_log error.log info;
      events {}
      http { access_log off; client_body_temp_path bodies; proxy_temp_path proxy;
        fastcgi_temp_path proxy; scgi_temp_path proxy; uwsgi_temp_path proxy;
        server { listen 127.0.0.1:PORT; server_name localhost; ${server}
        }
        ${http}
      }`;
    for (const [name, text] of Object.entries({ ...files, "nginx.conf": config })) {
      const path = join(prefix, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text.replaceAll("PORT", `${port}`), "latin1");
      utimesSync(path, new Date(MODIFIED), new Date(MODIFIED));
    }
    return prefix;
  };
  const { port } =
    process.env.SPEC_SERVER === "nginx"
      ? await serveWithNginx(layOut)
      : await serveSite((port) => ({ config: "nginx.conf", configPrefix: layOut(port) }));

  const like = (text: Text) =>
    typeof text === "string" ? text.replaceAll("PORT", `${port}`) : expect.stringMatching(text);
  for (const [request, wanted] of Object.entries(requests)) {
    const expected: Expected =
      typeof wanted === "string" ? { body: wanted } : typeof wanted === "number" ? { status: wanted } : wanted;
    const { status = 200, headers = {}, files = {}, body, ...others } = expected;
    const response = await ask(port, request);
    const label = JSON.stringify(request.slice(0, 80));
    if (response.headers["content-encoding"] === "gzip" && !request.startsWith("HEAD")) {
      response.body = gunzipSync(Buffer.from(response.body, "latin1")).toString("latin1");
    }
    expect.soft(response, label).toMatchObject({ status, ...others, ...(body !== undefined && { body: like(body) }) });
    for (const [name, value] of Object.entries(headers)) {
      expect.soft(response.headers[name], `${label} ${name}`).toEqual(value === null ? undefined : like(value));
    }
    for (const [name, text] of Object.entries(files)) {
      await expect.poll(() => readFileSync(join(prefix, name), "latin1"), { timeout: 5000 }).toEqual(like(text));
    }
  }
}
