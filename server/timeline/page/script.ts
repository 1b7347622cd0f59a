// What runs in the browser: it keeps the page up to date and gives it keys. The page can be read without it.

// The part of the DOM that it uses. TypeScript's own library for the DOM would change Node's globals in every file.
interface Parent {
  querySelector(selector: string): Element | null;
  querySelectorAll(selector: string): Iterable<Element>;
}
interface Element extends Parent {
  readonly id: string;
  readonly href: string;
  readonly value: string;
  readonly textContent: string;
  readonly outerHTML: string;
  readonly dataset: { readonly request?: string };
  hidden: boolean;
  open: boolean;
  scrollTop: number;
  closest(selector: string): Element | null;
  replaceWith(other: Element): void;
  focus(options?: { preventScroll: boolean }): void;
}
interface InputEvent extends Readonly<Record<"ctrlKey" | "metaKey" | "altKey" | "shiftKey", boolean>> {
  readonly key: string;
  readonly target: Element;
  preventDefault(): void;
}
declare const document: Parent & { readonly activeElement: Element; readonly hidden: boolean };
declare const location: { readonly href: string };
declare const history: { pushState(state: null, title: string, url: string): void };
declare const DOMParser: new () => { parseFromString(source: string, type: string): Parent };
declare function addEventListener(type: string, listener: (event: InputEvent) => void): void;

/** Its source goes into the page, so it can use nothing else of this file's. */
function enliven(): void {
  const REFRESH_MS = 500;
  const find = (selector: string, within: Parent = document): Element => within.querySelector(selector)!;
  const all = (selector: string): Element[] => [...document.querySelectorAll(selector)];
  const filter = find("#filter");
  /** Each pane as the server last sent it. */
  const sources = new Map(["nav", "main"].map((pane) => [pane, find(pane).outerHTML]));
  let latest = 0;

  function applyFilter(): void {
    const wanted = filter.value.toLowerCase();
    for (const item of all("nav li")) item.hidden = !item.textContent.toLowerCase().includes(wanted);
  }

  /** What the reader has opened, focused and scrolled to stays, unless the pane goes on to another request. */
  function replace(old: Element, fresh: Element): void {
    const { scrollTop } = old;
    const focused = document.activeElement.id;
    const opened = new Set([...old.querySelectorAll("details[open]")].map(({ id }) => id));
    old.replaceWith(fresh);
    applyFilter();
    if (old.dataset.request !== fresh.dataset.request) return;
    for (const details of fresh.querySelectorAll("details")) details.open = opened.has(details.id);
    fresh.scrollTop = scrollTop;
    if (focused) fresh.querySelector(`#${focused}`)?.focus({ preventScroll: true });
  }

  async function refresh(): Promise<void> {
    const turn = ++latest;
    const source = await fetch(location.href)
      .then((response) => (response.ok ? response.text() : undefined))
      .catch(() => undefined);
    if (turn !== latest) return;
    find("#offline").hidden = source !== undefined;
    if (source === undefined) return;
    const page = new DOMParser().parseFromString(source, "text/html");
    for (const [pane, before] of sources) {
      const fresh = find(pane, page);
      sources.set(pane, fresh.outerHTML);
      if (fresh.outerHTML !== before) replace(find(pane), fresh);
    }
  }

  async function keepRefreshing(): Promise<void> {
    if (!document.hidden) await refresh();
    setTimeout(keepRefreshing, REFRESH_MS);
  }

  function show(link: Element | undefined): void {
    if (!link) return;
    link.focus();
    history.pushState(null, "", link.href);
    void refresh();
  }

  function showNext(step: number): void {
    const links = all("nav li:not([hidden]) a");
    const chosen = links.findIndex(({ href }) => href === location.href);
    show(links[(chosen < 0 ? links.indexOf(find("[aria-current=true]")) : chosen) + step]);
  }

  function focusNext(step: number): void {
    const rows = all("main summary");
    rows[rows.indexOf(document.activeElement) + step]?.focus();
  }

  const keys: Record<string, (() => void) | undefined> = {
    j: () => showNext(1),
    k: () => showNext(-1),
    ArrowDown: () => focusNext(1),
    ArrowUp: () => focusNext(-1),
    "/": () => filter.focus(),
  };
  const isModified = (event: InputEvent): boolean => event.ctrlKey || event.metaKey || event.altKey;

  addEventListener("keydown", (event) => {
    const showFirst = event.key === "Enter" ? () => show(all("nav li:not([hidden]) a")[0]) : undefined;
    const action = event.target === filter ? showFirst : keys[event.key];
    if (!action || isModified(event)) return;
    event.preventDefault();
    action();
  });
  addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link || isModified(event) || event.shiftKey) return;
    event.preventDefault();
    show(link);
  });
  addEventListener("input", applyFilter);
  addEventListener("popstate", () => void refresh());
  void keepRefreshing();
}

export const SCRIPT = `(${enliven})();`;
