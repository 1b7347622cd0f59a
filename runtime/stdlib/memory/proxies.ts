import {
  argumentError,
  type Bytes,
  isTruthy,
  LuaTable,
  type LuaValue,
  metatableOf,
  Userdata,
  type Vm,
} from "../../vm/index.js";
import { type Finalizer, Finalizers } from "./finalizers.js";
import { Snapshot } from "./snapshot.js";
import { runUnattended } from "./unattended.js";

/** A proxy's data. It outlives the proxy, and has what is needed to make the stand-in that `__gc` receives. */
class ProxyRemains implements Finalizer {
  metatable: LuaTable | undefined = undefined;
  env: LuaTable | undefined = undefined;
  /** The proxy as a snapshot rebuilt it, when a forced collection found it dead. */
  rebuilt: Userdata | undefined = undefined;

  constructor(private readonly finalize: (standIn: Userdata) => void) {}

  isNeeded(): boolean {
    return this.metatable?.get("__gc") !== undefined;
  }

  run(survivor: object | undefined): void {
    if (!this.isNeeded()) return;
    const standIn = (survivor as Userdata | undefined) ?? this.rebuilt ?? new Userdata(undefined, this.metatable);
    standIn.env = this.env;
    this.finalize(standIn);
  }
}

/** Lets go of what a proxy's finalizer needs, and returns the function that takes it back. */
function loosen(proxy: Userdata<ProxyRemains>, snapshot: Snapshot): () => void {
  const remains = proxy.data;
  const original = new WeakRef(proxy);
  const restore = snapshot.hold(proxy);
  remains.metatable = remains.env = undefined;
  return () => {
    const restored = restore();
    remains.metatable = restored.metatable;
    remains.env = restored.env;
    if (restored !== original.deref()) remains.rebuilt = restored;
  };
}

const isProxy = (object: object): object is Userdata<ProxyRemains> =>
  object instanceof Userdata && object.data instanceof ProxyRemains;

const runAll = (actions: (() => void)[]) => () => actions.forEach((action) => action());

/** The userdata that `newproxy` makes, and their `__gc`. */
export class Proxies {
  /** A `__gc` often refers to its own proxy, through the table that it is to clean up. */
  readonly finalizers = new Finalizers((watched) => {
    const snapshot = new Snapshot((object) =>
      object instanceof Userdata ? !isProxy(object) : object === this.vm.globals,
    );
    return runAll(watched.filter(isProxy).map((proxy) => loosen(proxy, snapshot)));
  });
  private readonly metatables = new WeakSet<LuaTable>();

  constructor(
    private readonly vm: Vm,
    private readonly warn: (message: Bytes) => void,
  ) {}

  create(model: LuaValue): Userdata {
    const proxy = new Userdata(new ProxyRemains(this.finalize.bind(this)));
    if (!isTruthy(model)) return proxy;
    const metatable = model === true ? new LuaTable() : metatableOf(model);
    if (model === true) this.metatables.add(metatable!);
    else if (!metatable || !this.metatables.has(metatable)) throw argumentError(1, "boolean or proxy expected");
    proxy.metatable = metatable;
    this.noteChange(proxy);
    return proxy;
  }

  /** Call it after giving any userdata another metatable or environment. */
  noteChange(userdata: Userdata): void {
    const remains = userdata.data;
    if (!(remains instanceof ProxyRemains)) return;
    remains.metatable = userdata.metatable;
    remains.env = userdata.env;
    this.finalizers.forget(remains);
    if (userdata.metatable) this.finalizers.watch(userdata, remains);
  }

  private finalize(standIn: Userdata): void {
    runUnattended(this.vm, standIn.metatable!.get("__gc"), [standIn], "finalizer", this.warn);
  }
}
