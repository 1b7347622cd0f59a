import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { InvalidSiteError } from "../../../server/core/site/site.js";
import { loadSite } from "../../../server/site/index.js";
import { type Application, createApplication } from "../../../server/transport/fastify/application.js";
import type { Program } from "./programs.js";

/** This project's server. It runs in this process, which is many times quicker than starting `run-lua` each time. */
export class Product implements Program {
  port = 0;
  readonly timeout = 5000;
  private application: Application | undefined;
  private readonly listener = createServer({ allowHalfOpen: true, pauseOnConnect: true }, (socket) => {
    if (this.application) this.application.accept(0, socket);
    else socket.destroy();
  }).unref();

  get isRunning(): boolean {
    return this.application !== undefined;
  }

  async load(prefix: string, write: () => void): Promise<string | undefined> {
    this.kill();
    if (!this.listener.listening) await once(this.listener.listen(0, "127.0.0.1"), "listening");
    this.port = (this.listener.address() as AddressInfo).port;
    write();
    try {
      this.application = await createApplication(loadSite({ config: "nginx.conf", configPrefix: prefix }));
    } catch (error) {
      if (error instanceof InvalidSiteError) return error.message;
      throw error;
    }
    this.application.worker.initWorker();
    return undefined;
  }

  kill(): void {
    this.application?.destroy();
    this.application = undefined;
  }
}
