import { RequestError } from "../messages.js";

/** No number is given twice, so one that the editor kept from an earlier stop cannot mean something else now. */
let lastHandle = 0;

/** The numbers by which the editor refers to the things of one stop. */
export class Handles<Item> {
  private readonly items = new Map<number, Item>();

  constructor(private readonly kind: string) {}

  add(item: Item): number {
    this.items.set(++lastHandle, item);
    return lastHandle;
  }

  get(handle: number): Item {
    const item = this.items.get(handle);
    if (item === undefined) throw new RequestError(`this stop has no ${this.kind} with the number ${handle}`);
    return item;
  }
}
