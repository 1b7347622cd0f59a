import { type Agent, get } from "node:http";

/** The body, or any status but 200. By default it has a connection of its own, and it never retries. */
export const getText = (url: string, agent: Agent | false = false) =>
  new Promise<string>((resolve, reject) => {
    get(url, { agent }, async (response) => {
      try {
        const body = Buffer.concat(await response.toArray()).toString();
        resolve(response.statusCode === 200 ? body : `${response.statusCode}`);
      } catch (error) {
        reject(error);
      }
    }).on("error", reject);
  });
