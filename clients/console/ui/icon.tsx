import type { ReactNode } from "react";

const RING = "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2Z";

const PATHS = {
  overview: "M1.5 8.5h3l2-5.5 3 10 2-4.5h3",
  jobs: "M2 5h12v8.5H2ZM5.5 5V2.5h5V5M2 9h12",
  tasks: "M6 4h8M6 8h8M6 12h8M2.5 4h.5M2.5 8h.5M2.5 12h.5",
  forecast: "M2.5 3.5h11v10h-11ZM2.5 6.5h11M5.5 2v2.5M10.5 2v2.5M5.5 9.5h.5M8 9.5h.5",
  log: "M4 2h5.5l3 3v9H4ZM6.5 8h3.5M6.5 11h3.5",
  scripts: "m5.5 4.5-3.5 3.5 3.5 3.5M10.5 4.5 14 8l-3.5 3.5",
  queues: "m8 2 6 3-6 3-6-3ZM2 8l6 3 6-3M2 11l6 3 6-3",
  resources: "M3.5 7h9v6.5h-9ZM5.5 7V5a2.5 2.5 0 0 1 5 0v2M8 9.5V11",
  calendars: "M2.5 3.5h11v10h-11ZM5.5 2v2.5M10.5 2v2.5M5.8 9l1.6 1.6L10.4 7.5",
  windows: "M12.9 10.1A5.5 5.5 0 0 1 6 3a5.5 5.5 0 1 0 6.9 7.1Z",
  triggers: "M9 1.5 3.5 9H8l-1 5.5L12.5 7H8Z",
  notifications: "M2 3.5h12v9H2ZM2 4.5l6 4.5 6-4.5",
  connections: "M3 4c0-2.7 10-2.7 10 0S3 6.7 3 4v8c0 2.7 10 2.7 10 0V4M3 8c0 2.7 10 2.7 10 0",
  agents: "M2.5 2.5h11v4.5h-11ZM2.5 9h11v4.5h-11ZM5 4.75h.3M5 11.25h.3",
  groups: "M2.5 2.5h4v4h-4ZM9.5 2.5h4v4h-4ZM2.5 9.5h4v4h-4ZM9.5 9.5h4v4h-4Z",
  users: "M8 2.5a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4ZM2.8 14c.5-4.7 9.9-4.7 10.4 0",
  import: "M8 10.5V2.5M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M2.5 10.5v3h11v-3",
  settings: "M2 5h7M12 5h2M2 11h2M7 11h7M9 3.5h3v3H9ZM4 9.5h3v3H4Z",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9ZM10.5 10.5 14 14",
  menu: "M2 4h12M2 8h12M2 12h12",
  plus: "M8 3v10M3 8h10",
  tick: "m3 8.5 3.2 3.2L13 4.5",
  close: "m4 4 8 8M12 4l-8 8",
  left: "M10 3.5 5.5 8l4.5 4.5",
  right: "M6 3.5 10.5 8 6 12.5",
  play: "M4.5 3v10l8-5Z",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  stop: "M4 4h8v8H4Z",
  skip: "M3.5 3.5v9L10 8ZM12.5 3.5v9",
  restart: "M2.7 9a5.4 5.4 0 1 0 1.1-4.4L2.5 6.2M2.5 3v3.2h3.2",
  edit: "m10.5 2.5 3 3-8 8h-3v-3Z",
  trash: "M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.6 9h6.8l.6-9",
  copy: "M5.5 5.5h8v8h-8ZM10.5 3v-.5h-8v8H3",
  warning: "M8 2.2 14.5 13.5h-13ZM8 6.5v3M8 11.5v.1",
  scheduled: `${RING}M8 5v3l2 1.5`,
  held: `${RING}M6.5 6v4M9.5 6v4`,
  running: "M8 2a6 6 0 1 0 6 6",
  suspended: `${RING}M5.3 8h.1M8 8h.1M10.7 8h.1`,
  finished: `${RING}M5.5 8.2l1.8 1.8 3.2-3.7`,
  error: `${RING}M6 6l4 4M10 6l-4 4`,
  passed: `${RING}M5.5 8h5`,
  unknown: `${RING}M8 5v3.5M8 11v.1`,
  killed: `${RING}M6.5 6.5h3v3h-3Z`,
  idle: RING,
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
