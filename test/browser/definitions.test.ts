import { expect, test } from "vitest";
import {
  button,
  confirm,
  faultAt,
  field,
  LATER,
  MARKUP,
  region,
  sees,
  seriousFaults,
  TIMEOUT_MS,
  useConsole,
  visit,
} from "./browser.js";

const belfry = useConsole();
const { open, script } = belfry;
const SECRET = "arn:aws:secretsmanager:eu-west-1:123456789012:secret:dwh-AbCdEf";

test("a queue is made, changed and deleted, and a name that is taken is not overwritten", async () => {
  const page = await open("/new/queues");
  await field(page, "Name").fill("default");
  await field(page, "Tasks at once").fill("10000");
  await button(page, "Create queue").click();
  expect(await faultAt(page, "Name")).toContain("exists already");
  await field(page, "Name").fill("ops#1$");
  await button(page, "Create queue").click();
  expect(await faultAt(page, "Tasks at once")).toContain("9999");
  await field(page, "Tasks at once").fill("3");
  await button(page, "Create queue").click();
  await sees(page, "0 of 3");

  await page.getByRole("link", { name: "Edit" }).click();
  await field(page, "Description").fill(MARKUP);
  await belfry.api.definitions("queues").edit("OPS#1$", { limit: 5 });
  await button(page, "Save").click();
  await sees(page, "changed after you opened it");
  await button(page, "Save").click();
  await sees(page.locator(".lead"), MARKUP);
  await sees(page, "0 of 5");
  await button(page, "Delete").click();
  await confirm(page, "Delete");
  await expect(belfry.api.definitions("queues").get("OPS#1$")).rejects.toMatchObject({ status: 404 });
});

test("an edit keeps a job's resources and a script's container, and can change them", async () => {
  const { api } = belfry;
  const page = await open("/new/resources");
  await field(page, "Name").fill("cpu");
  await field(page, "Units").fill("4");
  await button(page, "Create resource").click();
  await page.getByRole("link", { name: "Edit" }).waitFor();

  const program = { type: "shell", script: "true", runOn: "container" };
  await api.definitions("scripts").put("BOXED", { program });
  await visit(page, "/scripts/BOXED/edit");
  await field(page, "Description").fill("edited");
  await button(page, "Save").click();
  await sees(page.locator(".lead"), "edited");
  expect((await api.definitions("scripts").get("BOXED")).program).toEqual(program);

  await api.jobs.put("NEEDY", { script: "BOXED", resources: { CPU: 2 } });
  await visit(page, "/jobs/NEEDY/edit");
  await page.getByText("Queue and priority").click();
  expect(await page.getByLabel("Units 1").inputValue()).toBe("2");
  await page.getByLabel("Units 1").fill("all");
  await button(page, "Save").click();
  await sees(page, "all of CPU");
});

test("a script is defined with a parameter, and granted to a user", async () => {
  await belfry.api.definitions("users").put("CLERK", {});
  const page = await open("/new/scripts");
  await field(page, "Name").fill("made");
  await field(page, "Procedure").fill("greet");
  await button(page, "Add a parameter").click();
  await field(page, "Parameter name").fill("who");
  await page.getByText("List of values").click();
  await field(page, "Fixed values").fill("EU = Europe\nUS");
  await button(page, "Create script").click();
  await button(page, "Grant").click();
  await field(page, "User").fill("clerk");
  await confirm(page, "Grant");
  expect(await belfry.api.definitions("scripts").get("MADE")).toMatchObject({
    program: { type: "procedure", name: "greet" },
    parameters: [{ name: "who", values: [{ value: "EU", display: "Europe" }, "US"] }],
    grants: ["CLERK"],
  });
});

const FORMS: [noun: string, typed: Record<string, string>, stored: object][] = [
  ["calendar", { Dates: "2040-12-25\n2040-12-26" }, { dates: ["2040-12-25", "2040-12-26"] }],
  ["window", { Lasts: "2h" }, { duration: "2h", schedule: { timeZone: "Europe/Amsterdam", days: { time: "22:00" } } }],
  [
    "connection",
    { URL: "postgres://127.0.0.1/dwh", "Secret's ARN": SECRET },
    { url: "postgres://127.0.0.1/dwh", secretArn: SECRET },
  ],
  ["agent", { "Silence limit": "9m" }, { silenceLimit: "9m" }],
  ["group", { "A group of": "windows" }, { type: "windows", members: [] }],
  ["trigger", { Pattern: '{"source":["shop"]}', Script: "ADMIN.NOTHING" }, { pattern: { source: ["shop"] } }],
  [
    "notification",
    { To: "a@example.com, b@example.com", From: "c@example.com", Script: "ADMIN.BULK" },
    { email: { to: ["a@example.com", "b@example.com"] } },
  ],
  ["user", { Description: "New here" }, { description: "New here", administrator: false }],
];

test("the form of each other kind makes one", async () => {
  await script("BULK", "nothing");
  const page = await open("/settings");
  await sees(page, "Server load");
  for (const [noun, values, expected] of FORMS) {
    await visit(page, `/new/${noun}s`);
    for (const [label, value] of Object.entries({ Name: `my_${noun}`, ...values })) {
      await (["Script", "A group of"].includes(label)
        ? field(page, label).selectOption(value)
        : field(page, label).fill(value));
    }
    await button(page, `Create ${noun}`).click();
    await region(page, "Details").waitFor();
    expect(await belfry.api.definitions(`${noun}s`).get(`MY_${noun}`), noun).toMatchObject(expected);
    expect(await seriousFaults(page), noun).toEqual([]);
  }
});

test("a window is opened and closed by hand, and an event that is sent fires a trigger", async () => {
  await belfry.api.definitions("windows").put("NIGHT", { schedule: { ...LATER, every: "1d" }, duration: "1h" });
  await belfry.api.definitions("triggers").put("TILL", { pattern: { source: ["till"] }, task: { script: "NOTHING" } });
  const page = await open("/windows/NIGHT");
  await button(page, "Open now").click();
  await confirm(page, "Open");
  await button(page, "Close now").click();
  await confirm(page, "Close window");
  await button(page, "Open now").waitFor();

  await visit(page, "/triggers");
  await button(page, "Send an event").click();
  await field(page, "Source").fill("till");
  await field(page, "Type").fill("closed");
  await confirm(page, "Send");
  const { series } = await belfry.api.definitions("triggers").get("TILL");
  await expect.poll(() => belfry.api.tasks.list({ series }).all(), { timeout: TIMEOUT_MS }).toHaveLength(1);
});

test("a dropped SQL file gives a report, and is imported only when that is confirmed", async () => {
  await belfry.api.definitions("connections").put("LEGACY", { type: "oracle", url: "oracle://u:p@127.0.0.1/x" });
  const sql = `BEGIN DBMS_SCHEDULER.CREATE_JOB(job_name => 'STATS', job_type => 'PLSQL_BLOCK', job_action => 'begin null; end;',
      start_date => TIMESTAMP '2040-01-01 00:00:00', repeat_interval => 'FREQ=DAILY;BYHOUR=3', enabled => TRUE); END;`;
  const page = await open("/import");
  const dataTransfer = await page.evaluateHandle(
    `(() => { const data = new DataTransfer(); data.items.add(new File([${JSON.stringify(sql)}], "jobs.sql")); return data; })()`,
  );
  await page.getByText("Drop files here").dispatchEvent("drop", { dataTransfer });
  await button(page, "Read the report").click();
  await sees(page, "The jobs need a connection");
  await page.keyboard.press("Enter");
  await field(page, "Connection").selectOption("LEGACY");
  await button(page, "Read the report").click();
  await sees(region(page, "Jobs"), "Sun 1 Jan 2040, 03:00 CET");
  expect(await seriousFaults(page)).toEqual([]);
  await expect(belfry.api.tasks.get("STATS")).rejects.toMatchObject({ status: 404 });
  await sees(page, "1 job came in as it was, 0 need a look, and 0 did not come in.");
  await button(page, "Import").click();
  await confirm(page, "Import");
  await sees(page, "Imported.");
  expect((await belfry.api.tasks.get("STATS")).scheduledAt).toBe("2040-01-01T02:00:00Z");
});

test("a SQL script shows its session, and an edit keeps the settings that it does not touch", async () => {
  await belfry.api.definitions("connections").put("SHOP", { type: "mysql", url: "mysql://u:p@127.0.0.1:1/shop" });
  const session = { autocommit: true, schema: "north", sqlMode: "", asEvent: true };
  const program = { type: "sql", connection: "SHOP", statement: "do 1", session };
  await belfry.api.definitions("scripts").put("EVENT", { program });
  const page = await open("/scripts/ADMIN.EVENT");
  await sees(page, "north");
  await page.getByRole("link", { name: "Edit" }).click();
  await field(page, "Schema").fill("south");
  await button(page, "Save").click();
  await sees(page.locator("code"), "south");
  expect((await belfry.api.definitions("scripts").get("EVENT")).program.session).toEqual({
    ...session,
    schema: "south",
  });
});

test("an edit keeps a connection's inbox and a script's statementFrom", async () => {
  const inbox = { roles: { "app.eu": { user: "ADMIN" } } };
  const program = { type: "sql", connection: "CALLED", statementFrom: "what" };
  const [connections, scripts] = [belfry.api.definitions("connections"), belfry.api.definitions("scripts")];
  await connections.put("CALLED", { type: "postgres", url: "postgres://u:p@127.0.0.1:1/shop", inbox });
  await scripts.put("ANY_SQL", { program, parameters: [{ name: "what" }] });
  for (const [path, shown] of [
    ["/connections/CALLED", "app.eu as ADMIN"],
    ["/scripts/ADMIN.ANY_SQL", "CALLED"],
  ]) {
    const page = await open(path);
    await page.getByRole("link", { name: "Edit" }).click();
    await field(page, "Description").first().fill("Edited by hand");
    await button(page, "Save").click();
    await sees(page, "Edited by hand");
    await sees(page, shown);
  }
  expect(await connections.get("CALLED")).toMatchObject({ description: "Edited by hand", inbox });
  expect(await scripts.get("ANY_SQL")).toMatchObject({ description: "Edited by hand", program });
  await connections.edit("CALLED", { inbox: null });
});
