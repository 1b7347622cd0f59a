// A worker's upstreams, by name.

import type { Upstreams } from "../../../runtime/request/upstreams.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, formatAddress } from "../../config/address.js";
import { exchangeOf } from "../../core/host.js";
import type { Conf } from "../../core/module.js";
import { perWorker } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import { type Course, courses } from "./course.js";
import type { UPSTREAM_DIRECTIVES } from "./directives.js";
import { Group } from "./group.js";
import { PeerZone } from "./zone.js";

export const groupsOf = perWorker((worker) => {
  const groups = new Map<Bytes, Group>();
  for (const [key, declared] of (worker.site.settings as Conf<typeof UPSTREAM_DIRECTIVES>).upstream) {
    const memory = declared.zone === undefined ? undefined : worker.zones[declared.zone];
    groups.set(key, new Group(declared, memory && new PeerZone(memory, worker.options.runtime?.worker)));
  }
  worker.onClose(() => groups.forEach((group) => group.close()));
  return groups;
});

/** The upstream of that name, or else the one that `declareHost` has made for the address. */
export function findGroup(worker: Worker, name: Bytes, address: Address): Group | undefined {
  const groups = groupsOf(worker);
  return groups.get(name.toLowerCase()) ?? groups.get(formatAddress(address));
}

/** As in nginx, a host that is written out in `proxy_pass` is an upstream too, one for all the blocks that name it. */
export function declareHost(worker: Worker, name: Bytes, address: Address): void {
  if (findGroup(worker, name, address)) return;
  groupsOf(worker).set(formatAddress(address), Group.of(address));
}

function courseOf(request: Request): Course | undefined {
  const exchange = exchangeOf(request);
  return exchange && courses.get(exchange);
}

/** What the Lua API sees of them. */
export function upstreamsOf(worker: Worker): Upstreams {
  const all = () => [...groupsOf(worker).values()];
  return {
    names: () => all().map(({ upstream }) => upstream.fullName),
    find: (name) => all().find(({ upstream }) => upstream.fullName === name || upstream.name === name),
    nameFor: (request) => courseOf(request)?.group.upstream.fullName,
    choiceFor(request) {
      const course = courseOf(request);
      return course?.isChoosing ? course : undefined;
    },
  };
}
