import { useSyncExternalStore } from "react";

export interface ValueStore<Value> {
  get(): Value;
  set(value: Value): void;
  subscribe(listener: () => void): () => void;
}

export function createStore<Value>(initial: Value): ValueStore<Value> {
  let current = initial;
  const listeners = new Set<() => void>();
  return {
    get: () => current,
    set(value) {
      current = value;
      for (const listener of listeners) listener();
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}

export function useStore<Value>(store: ValueStore<Value>): Value {
  return useSyncExternalStore(store.subscribe, store.get);
}

/** A text that outlives the tab and is shared with the others. Where storage is barred, it lasts as long as the page. */
export function rememberedStore(key: string): ValueStore<string> {
  const store = createStore("");
  try {
    store.set(localStorage.getItem(key) ?? "");
  } catch {
    return store;
  }
  store.subscribe(() => (store.get() ? localStorage.setItem(key, store.get()) : localStorage.removeItem(key)));
  addEventListener("storage", (event) => event.key === key && store.set(event.newValue ?? ""));
  return store;
}
