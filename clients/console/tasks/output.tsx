import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Task } from "../../sdk/index.js";
import { api } from "../session/api.js";
import { useZone } from "../session/preferences.js";
import { zoneLabel } from "../text/time.js";
import { count, withoutEscapes } from "../text/words.js";
import { Button } from "../ui/button.js";
import { download } from "../ui/download.js";
import { useQueryString } from "../ui/filters.js";
import { Switch } from "../ui/layout.js";
import { Empty, Loaded } from "../ui/states.js";
import { Lines } from "./lines.js";
import { paceOf } from "./use-task.js";

const MAX_PAGE_ITEMS = 10_000;

export function OutputCard({ task }: { task: Task }): ReactNode {
  const [{ destination: wanted = "output" }, change] = useQueryString();
  // The status is in the key, so that the counts are read once more after the task's end.
  const query = useQuery({
    queryKey: ["destinations", task.id, task.status, task.attempt],
    queryFn: ({ signal }) => api.tasks.destinations(task.id, { signal }).all(),
    placeholderData: keepPreviousData,
    refetchInterval: paceOf(task),
  });
  return (
    <Loaded query={query}>
      {(destinations) => {
        const shown = destinations.find(({ name }) => name === wanted) ?? destinations[0];
        if (!shown || destinations.every(({ lines }) => lines === 0)) {
          return (
            <Empty icon="log" title={task.endedAt ? "It wrote no output" : "No output yet"}>
              {!task.endedAt && "Lines appear here as the task writes them."}
            </Empty>
          );
        }
        return (
          <Destination key={shown.name} task={task} {...shown}>
            <Switch
              label="Destination"
              options={destinations.map(({ name }) => [name, name])}
              value={shown.name}
              onChange={(destination) => change({ destination })}
            />
          </Destination>
        );
      }}
    </Loaded>
  );
}

function Destination({
  task,
  name,
  lines,
  children,
}: {
  task: Task;
  name: string;
  lines: number;
  children: ReactNode;
}): ReactNode {
  const [text, setText] = useState("");
  const [found, setFound] = useState<{ line: number }>();
  const [news, setNews] = useState("");
  const zone = useZone();
  const after = (line: number): ReturnType<typeof api.tasks.output> =>
    api.tasks.output(task.id, { destination: name, cursor: String(line), limit: MAX_PAGE_ITEMS });

  /** The browser's own search sees only the lines on the screen. This one goes on from the last match, and wraps. */
  async function find(): Promise<void> {
    if (!text) return;
    setNews("Searching…");
    for (const start of new Set([found?.line ?? 0, 0])) {
      for await (const line of after(start)) {
        if (line.line > lines) break;
        if (!withoutEscapes(line.text).toLowerCase().includes(text.toLowerCase())) continue;
        setFound({ line: line.line });
        return setNews(`Line ${line.line.toLocaleString("en")}`);
      }
    }
    setNews("No match");
  }

  async function save(): Promise<void> {
    const parts: string[] = [];
    for await (const line of after(0)) if (parts.push(`${line.text}\n`) >= lines) break;
    download(`${task.script}-${task.id}-${name}.txt`, "text/plain", parts);
  }

  return (
    <>
      <div className="toolbar">
        {children}
        <span className="muted grow">
          {count(lines, "line")} · times in {zoneLabel(task.startedAt ?? task.scheduledAt, zone)}
        </span>
        <output className="muted">{news}</output>
        <input
          type="search"
          aria-label="Find in the output"
          placeholder="Find, then Enter"
          value={text}
          onKeyDown={({ key }) => key === "Enter" && find().catch(() => setNews("The search failed; try again"))}
          onChange={({ target }) => {
            setText(target.value);
            setFound(undefined);
            setNews("");
          }}
        />
        <Button icon="download" label="Download the output" onClick={save} />
      </div>
      <Lines taskId={task.id} destination={name} total={lines} found={found} />
    </>
  );
}
