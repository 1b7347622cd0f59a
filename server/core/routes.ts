import type FindMyWay from "find-my-way";
import { hexOf } from "../../runtime/codec/hex.js";
import { loadPackage } from "../../runtime/packages.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import { type Location, ROUTE_PARAMETER } from "./site/site.js";

interface Route {
  readonly location: Location;
  readonly names: readonly Bytes[];
}

/** The router decodes a path as UTF-8, and gives `:`, `*`, `?` and others a meaning. So it sees such a byte as `~XX`. */
const hide = (path: Bytes): string => path.replace(/[^\w./-]/g, (byte) => `~${hexOf(byte)}`);

const reveal = (value: string): Bytes => value.replace(/~(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));

/** The locations with parameters. At each segment a fixed name beats `[name]`, which beats `[...name]`. */
export class Routes {
  private readonly router = loadPackage<typeof FindMyWay>("find-my-way")({
    maxParamLength: Infinity,
  });

  add(path: Bytes, location: Location): void {
    const names: Bytes[] = [];
    const segments = path.split("/").map((segment) => {
      const [, dots, name] = ROUTE_PARAMETER.exec(segment) ?? [];
      if (name === undefined) return hide(segment);
      names.push(name.toLowerCase());
      // Without a pattern, a parameter would match an empty segment.
      return dots ? "*" : `:p${names.length}(.+)`;
    });
    this.router.on("GET", segments.join("/"), () => {}, { location, names } satisfies Route);
  }

  /** Given an exchange, it sets the parameters there. */
  find(uri: Bytes, exchange: Exchange | undefined): Location | undefined {
    const found = uri[0] === "/" ? this.router.find("GET", hide(uri)) : null;
    if (!found) return undefined;
    const { location, names } = found.store as Route;
    if (exchange) {
      const variables = (exchange.variables ??= new Map());
      Object.values(found.params).forEach((value = "", index) => variables.set(names[index], reveal(value)));
    }
    return location;
  }
}
