import type { Bytes } from "../../../runtime/vm/index.js";
import { PARAMETER } from "../../config/folder.js";
import type { Location } from "../../config/site.js";
import type { Exchange } from "../exchange.js";

interface Leaf {
  readonly location: Location;
  readonly names: readonly Bytes[];
}

/** The routes with parameters. At each segment a fixed name beats `[name]`, which beats `[...name]`. */
export class RouteTree {
  private readonly fixed = new Map<Bytes, RouteTree>();
  private parameter: RouteTree | undefined = undefined;
  private rest: Leaf | undefined = undefined;
  private leaf: Leaf | undefined = undefined;

  add(path: Bytes, location: Location): void {
    this.insert(path.split("/"), { location, names: [] });
  }

  find(uri: Bytes, exchange: Exchange | undefined): Location | undefined {
    if (this.fixed.size === 0) return undefined;
    const values: Bytes[] = [];
    const leaf = this.search(uri.split("/"), 0, values);
    if (leaf && exchange) {
      const variables = (exchange.variables ??= new Map());
      leaf.names.forEach((name, index) => variables.set(name, values[index]));
    }
    return leaf?.location;
  }

  private insert([segment, ...others]: readonly Bytes[], leaf: Leaf): void {
    if (segment === undefined) return void (this.leaf = leaf);
    const [, dots, name] = PARAMETER.exec(segment) ?? [];
    if (name === undefined) {
      const child = this.fixed.get(segment) ?? new RouteTree();
      this.fixed.set(segment, child);
      return child.insert(others, leaf);
    }
    const named = { ...leaf, names: [...leaf.names, name.toLowerCase()] };
    if (dots) this.rest = named;
    else (this.parameter ??= new RouteTree()).insert(others, named);
  }

  private search(segments: readonly Bytes[], at: number, values: Bytes[]): Leaf | undefined {
    if (at === segments.length) return this.leaf;
    const segment = segments[at];
    const fixed = this.fixed.get(segment)?.search(segments, at + 1, values);
    if (fixed) return fixed;
    if (this.parameter && segment !== "") {
      values.push(segment);
      const found = this.parameter.search(segments, at + 1, values);
      if (found) return found;
      values.pop();
    }
    if (this.rest) values.push(segments.slice(at).join("/"));
    return this.rest;
  }
}
