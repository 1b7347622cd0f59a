import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { type ClientHello, isGrease } from "../../tls/client-hello.js";
import { type Protocol, PROTOCOL_NUMBERS, PROTOCOLS } from "../../tls/context-options.js";
import { bytesFromBuffer, checkNumber, checkTable, LuaTable, type LuaValue } from "../../vm/index.js";
import { choicesOf, tlsOf } from "./access.js";

const declaration = (syntax: string, summary: string) =>
  ({ path: /clienthello\.\w+/.exec(syntax)![0], syntax, summary, phases: ["ssl_client_hello"] }) as const;

const getter = (syntax: string, summary: string, get: (hello: ClientHello, argument: LuaValue) => LuaValue): Entry =>
  ngxFunction(declaration(syntax, summary), (runtime, argument) => get(tlsOf(runtime)!.hello!, argument));

const withoutGrease = (numbers: Iterable<number>) => LuaTable.fromList([...numbers].filter((one) => !isGrease(one)));

/** lua-resty-core lists them from the client's last to its first. */
function versionNames({ versions }: ClientHello): LuaValue {
  const names = versions?.flatMap((version) => PROTOCOLS.filter((name) => PROTOCOL_NUMBERS[name] === version));
  return names && LuaTable.fromList(names.reverse());
}

const setProtocols = ngxFunction(
  {
    ...declaration("ok, err = clienthello.set_protocols(names)", "The versions of TLS that this client may use."),
    args: [checkTable],
  },
  (runtime, names) => {
    const protocols: Protocol[] = [];
    for (let index = 1; names.get(index) !== undefined; index++) protocols.push(names.get(index) as Protocol);
    if (protocols.some((name) => !PROTOCOLS.includes(name))) return failure("invalid protocols failed");
    choicesOf(runtime).protocols = protocols;
    return true;
  },
);

export const clientHelloEntries: readonly Entry[] = [
  getter(
    "name = clienthello.get_client_hello_server_name()",
    "The name that the client asks for, if any.",
    (hello) => hello.serverName,
  ),
  getter("names = clienthello.get_supported_versions()", "The versions of TLS that it lists, if any.", versionNames),
  getter("ids = clienthello.get_client_hello_ciphers()", "The ciphers that it offers.", (hello) =>
    withoutGrease(hello.ciphers),
  ),
  getter("types = clienthello.get_client_hello_ext_present()", "The numbers of its extensions.", (hello) =>
    withoutGrease(hello.extensions.keys()),
  ),
  getter("data = clienthello.get_client_hello_ext(type)", "The bytes of one extension.", (hello, type) => {
    const data = hello.extensions.get(checkNumber(type, 1));
    return data && bytesFromBuffer(data);
  }),
  setProtocols,
];
