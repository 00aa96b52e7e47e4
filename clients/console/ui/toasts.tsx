import type { ReactNode } from "react";
import { createStore, useStore } from "../session/store.js";
import { Icon } from "./icon.js";

interface Toast {
  id: number;
  text: string;
  tone: "green" | "red";
}

const SHOWN_MS = 5000;
const MAX_SHOWN = 4;
const toasts = createStore<Toast[]>([]);
let lastId = 0;

function dismiss(id: number): void {
  toasts.set(toasts.get().filter((each) => each.id !== id));
}

/** Good news goes away by itself. A failure stays until it is dismissed. */
export function toast(text: string, tone: Toast["tone"] = "green"): void {
  const id = ++lastId;
  toasts.set([...toasts.get(), { id, text, tone }].slice(-MAX_SHOWN));
  if (tone === "green") setTimeout(() => dismiss(id), SHOWN_MS);
}

export function Toasts(): ReactNode {
  return (
    <div className="toasts" role="status">
      {useStore(toasts).map(({ id, text, tone }) => (
        <div key={id} className={`toast tone-${tone}`}>
          <Icon name={tone === "green" ? "finished" : "warning"} />
          <p>{text}</p>
          <button type="button" className="button quiet small square" aria-label="Dismiss" onClick={() => dismiss(id)}>
            <Icon name="close" />
          </button>
        </div>
      ))}
    </div>
  );
}
