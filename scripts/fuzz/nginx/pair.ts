import { compareAnswers, compareRefusals, type Difference } from "./compare.js";
import { Product } from "./product.js";
import { Nginx } from "./programs.js";
import type { Scenario } from "./scenario.js";
import { Site } from "./site.js";

export interface Result {
  /** Why nginx refused the configuration, if both did. */
  readonly refusal?: string;
  /** For each request, nginx's status code, "crash" or "hang". */
  readonly statuses: readonly string[];
  readonly differences: readonly Difference[];
}

/** nginx and the product, side by side. */
export class Pair {
  private readonly nginx = new Site(new Nginx());
  private readonly ours = new Site(new Product());

  async play(scenario: Scenario): Promise<Result> {
    const refusals = await Promise.all([this.nginx.load(scenario), this.ours.load(scenario)]);
    const oneSided = compareRefusals(scenario, ...refusals);
    if (oneSided) return { statuses: [], differences: [oneSided] };
    if (refusals[0] !== undefined) return { refusal: refusals[0], statuses: [], differences: [] };

    const statuses: string[] = [];
    const differences: Difference[] = [];
    for (const request of scenario.requests) {
      const expected = await this.nginx.ask(request);
      statuses.push(typeof expected === "string" ? expected : expected.status.split(" ")[0]);
      if (typeof expected === "string") continue;
      const difference = compareAnswers({ ...scenario, requests: [request] }, expected, await this.ours.ask(request));
      if (difference) differences.push(difference);
    }
    return { statuses, differences };
  }

  close(): void {
    this.nginx.close();
    this.ours.close();
  }
}
