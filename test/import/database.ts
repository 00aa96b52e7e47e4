import { world } from "../support/world.js";

/** A Belfry to import into. Its queue is closed, so that no job goes looking for the database. */
export async function withConnection(type: "mysql" | "oracle") {
  const belfry = await world();
  await belfry.put("/connections/db", { type, url: `${type}://app:tulip@127.0.0.1:1/shop` });
  await belfry.put("/queues/default", { open: false });
  const load = async (text: string, more = {}) => {
    const reply = await belfry.post("/import", { files: [{ name: "a.sql", text }], connection: "db", ...more });
    await belfry.idle();
    return reply;
  };
  const names = async () => (await belfry.get("/jobs")).items.map(({ name }) => name);
  return { belfry, load, names };
}

export function actions({ changes }) {
  return changes
    .filter(({ action }) => action !== "none")
    .map(({ action, section, name }) => `${action} ${section} ${name}`);
}
