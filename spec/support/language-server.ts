import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { startProgram } from "./command.js";
import { folderWith } from "./folder.js";

const PROGRAM = "lua-language-server";

export const hasLanguageServer = spawnSync(PROGRAM, ["--version"]).status === 0;

function start(...args: string[]) {
  const scratch = folderWith();
  return startProgram(PROGRAM, [...args, `--logpath=${scratch}/log`, `--metapath=${scratch}/meta`]);
}

/** LuaLS's warnings about a folder that has a .luarc.json, each as `file:line code`. */
export async function warningsIn(folder: string) {
  const { stdout } = await start(`--check=${folder}`, "--check_format=pretty").ended;
  const text = stdout.replace(/\x1b\[[\d;]*m/g, "");
  if (!/Diagnosis complete/.test(text)) throw new Error(text);
  const warnings = text.matchAll(/([^\s/]+\.lua:\d+):\d+ \[\w+\] [^]*?\(([a-z-]+)\)\n/g);
  return [...warnings].map(([, place, code]) => `${place} ${code}`).sort();
}

/** Opens a folder as an editor does. `ask` sends a request about the place of the `|` in a file's text. */
export async function openInEditor(folder: string) {
  const { child } = start();
  const waiting = new Map<number, (result: unknown) => void>();
  let [input, count] = ["", 0];
  function send(message: object) {
    const body = JSON.stringify({ jsonrpc: "2.0", ...message });
    child.stdin.write(`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
  }
  child.stdout.on("data", (chunk) => {
    input += chunk;
    for (let head; (head = /^Content-Length: (\d+)\r\n\r\n/.exec(input));) {
      const end = head[0].length + Number(head[1]);
      if (input.length < end) break;
      const { id, method, result } = JSON.parse(input.slice(head[0].length, end));
      input = input.slice(end);
      if (method === undefined) waiting.get(id)(result);
      else if (id !== undefined) send({ id, result: null });
    }
  });
  const request = (method: string, params: object) =>
    new Promise((resolve) => {
      waiting.set(++count, resolve);
      send({ id: count, method, params });
    });

  await request("initialize", { rootUri: pathToFileURL(folder).href, capabilities: {} });
  send({ method: "initialized", params: {} });
  return async function ask(method: "completion" | "hover", text: string) {
    const uri = pathToFileURL(join(folder, `open${count}.lua`)).href;
    const textDocument = { uri, languageId: "lua", version: 1, text: text.replace("|", "") };
    send({ method: "textDocument/didOpen", params: { textDocument } });
    const position = { line: 0, character: text.indexOf("|") };
    return JSON.stringify(await request(`textDocument/${method}`, { textDocument: { uri }, position }));
  };
}
