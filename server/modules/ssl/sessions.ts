// What lets a client resume its session with any worker: the tickets' secret, and `ssl_session_cache`.

import { Dictionary } from "../../../runtime/shared/dictionary.js";
import { createZone, MIN_ZONE_BYTES } from "../../../runtime/shared/zone.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { perWorker } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import type { SessionCache, SslConf } from "./directives.js";

/** No directive can give a zone this name. */
const TICKET_ZONE = "\0tickets";

const randomText = (): Bytes => bytesFromBuffer(process.getBuiltinModule("node:crypto").randomBytes(48));

export function declareTicketZone({ zones }: Draft): void {
  zones.set(TICKET_ZONE, { size: 4 * MIN_ZONE_BYTES, owner: "ssl_session_tickets", endsAtReload: true });
}

class Sessions {
  private readonly tickets: Dictionary;
  private readonly secret: Bytes;
  private readonly caches = new Map<Bytes | number, Dictionary>();

  constructor(private readonly worker: Worker) {
    this.tickets = this.dictionaryIn(worker.zones[TICKET_ZONE]);
    this.tickets.store("secret", randomText(), 0, 0, { onlyIf: "absent", evicts: false });
    this.secret = this.tickets.get("secret", false) as Bytes;
  }

  /** `key` is that of `ssl_session_ticket_key`. */
  ticketSecret(key: Bytes | undefined): Bytes {
    return (key ?? this.secret) + ((this.tickets.get("salt", false) as Bytes | undefined) ?? "");
  }

  /** Makes every ticket so far useless, in all workers. */
  revokeTickets(): void {
    this.tickets.store("salt", randomText(), 0, 0, { evicts: false });
  }

  find(conf: SslConf, id: Buffer): Buffer | undefined {
    const found = this.cacheOf(conf)?.get(bytesFromBuffer(id), false) as Bytes | undefined;
    return found === undefined ? undefined : bufferFromBytes(found);
  }

  /** The least recently used make room. */
  store(conf: SslConf, id: Buffer, session: Buffer): void {
    const mode = { evicts: true };
    this.cacheOf(conf)?.store(bytesFromBuffer(id), bytesFromBuffer(session), conf.ssl_session_timeout, 0, mode);
  }

  private cacheOf({ ssl_session_cache: caches }: SslConf): Dictionary | undefined {
    const cache: SessionCache | undefined = caches.find(({ zone }) => zone !== undefined) ?? caches[0];
    if (!cache) return undefined;
    const { zone, size } = cache;
    let dictionary = this.caches.get(zone ?? size);
    dictionary ??= this.dictionaryIn(zone === undefined ? createZone(size) : this.worker.zones[zone]);
    this.caches.set(zone ?? size, dictionary);
    return dictionary;
  }

  private dictionaryIn(zone: SharedArrayBuffer): Dictionary {
    const { clock } = this.worker;
    return new Dictionary(zone, {
      get now() {
        return clock.now();
      },
    });
  }
}

export const sessionsOf = perWorker((worker) => new Sessions(worker));
