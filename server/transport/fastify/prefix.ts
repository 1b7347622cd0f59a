import FindMyWay from "find-my-way";
import { escapeUri } from "../../../runtime/codec/uri.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { belowMount, normalisePath, pathOf } from "../../core/paths.js";

/** What a prefix has matched of a path. */
export interface Mount {
  readonly path: Bytes;
  /** By their names in lower case, as nginx has variables. */
  readonly parameters: readonly (readonly [name: Bytes, value: Bytes])[];
}

/** The prefix that the plugin was registered with, which may have parameters. */
export class Prefix {
  /** As Fastify's router has it, with no final slash. */
  readonly pattern: string;
  /** The names of its parameters, in lower case. */
  readonly names: readonly Bytes[] = [];
  private readonly fixed: Mount;
  private readonly router: FindMyWay.Instance<FindMyWay.HTTPVersion.V1> | undefined = undefined;

  constructor(prefix: string) {
    this.pattern = prefix.replace(/\/$/, "");
    this.fixed = { path: encodeUtf8(this.pattern.replaceAll("::", ":")), parameters: [] };
    if (!this.pattern.replaceAll("::", "").includes(":")) return;
    this.router = FindMyWay({ maxParamLength: Infinity });
    this.router.on("GET", this.pattern, () => {});
    this.names = this.router.findRoute("GET", this.pattern)!.params.map(variableName);
  }

  /** For a URL that was routed to the site. One outside the prefix gets a mount that it does not lie below. */
  mountOfUrl(url: Bytes): Mount {
    const path = this.router && normalisePath(pathOf(url), true);
    return (path && this.mountOf(path)) || this.fixed;
  }

  /** Undefined if a normalised path lies outside the prefix. */
  mountOf(path: Bytes): Mount | undefined {
    if (!this.router) return belowMount(path, this.fixed.path) === undefined ? undefined : this.fixed;
    const mount = path.split("/", this.pattern.split("/").length).join("/");
    const found = this.router.find("GET", escapeUri(mount, "uri"));
    if (!found || mount.endsWith("/")) return undefined;
    const parameters = Object.entries(found.params).map(
      ([name, value = ""]) => [variableName(name), encodeUtf8(value)] as const,
    );
    return { path: mount, parameters };
  }
}

const variableName = (name: string): Bytes => encodeUtf8(name.toLowerCase());
