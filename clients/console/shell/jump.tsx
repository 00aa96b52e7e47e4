import { type KeyboardEvent, type ReactNode, useId, useState } from "react";
import { navigate } from "wouter/use-browser-location";
import { useDefinitions } from "../session/reads.js";
import { fullName, pathTo } from "../text/words.js";
import { Dialog } from "../ui/dialog.js";
import { Icon } from "../ui/icon.js";
import { type NavigationItem, PLACES } from "./places.js";

const MAX_SHOWN = 8;

export function Jump({ onClose }: { onClose: () => void }): ReactNode {
  const [text, setText] = useState("");
  const [active, setActive] = useState(0);
  const id = useId();
  const wanted = text.trim();
  const scripts = (useDefinitions("scripts").data ?? []).map((script): NavigationItem => {
    const name = fullName("scripts", script);
    return { label: name, href: pathTo("scripts", name), icon: "scripts" };
  });
  const found = [...Object.values(PLACES).flat(), ...scripts]
    .filter(({ label }) => label.toLowerCase().includes(wanted.toLowerCase()))
    .slice(0, MAX_SHOWN);
  if (wanted) found.push({ label: `Task or series “${wanted}”`, href: pathTo("tasks", wanted), icon: "tasks" });

  function go(place: NavigationItem | undefined): void {
    onClose();
    if (place) navigate(place.href);
  }
  function press(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: found.length - 1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    if (event.key === "Enter") go(found[active]);
    else setActive((active + step) % found.length);
  }
  return (
    <Dialog title="Go to" onClose={onClose}>
      <input
        role="combobox"
        aria-label="A page, a script, a series or a task's id"
        placeholder="A page, a script, a series or a task's id"
        aria-expanded
        aria-controls={id}
        aria-activedescendant={`${id}-${active}`}
        value={text}
        onKeyDown={press}
        onChange={({ target }) => {
          setText(target.value);
          setActive(0);
        }}
      />
      <div id={id} className="jump-list" role="listbox" aria-label="Places">
        {found.map((place, index) => (
          <button
            key={place.href}
            id={`${id}-${index}`}
            type="button"
            role="option"
            tabIndex={-1}
            aria-selected={index === active}
            onClick={() => go(place)}
          >
            <Icon name={place.icon} />
            {place.label}
          </button>
        ))}
      </div>
    </Dialog>
  );
}
