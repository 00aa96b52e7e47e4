import { visit } from "./visit.js";

export async function lines({ lines }, run) {
  for (let n = 1; n <= lines; n++) run.output(`line ${n}`);
}

export async function note({ label }, run) {
  await visit(run, label);
}

export async function gate({ label }, run) {
  run.output("at the gate");
  await visit(run, label, { wait: true });
}

/** Waits like `gate`, and takes no notice of its signal. */
export async function deaf({ label }, run) {
  await visit(run, label, { wait: true, signal: new AbortController().signal });
}

/** Fails in its first `times` attempts, or in all. */
export async function fail({ label, times }, run) {
  await visit(run, label);
  if (run.attempt <= (times ?? Number.POSITIVE_INFINITY)) throw Object.assign(new Error("No luck"), { code: "E_LUCK" });
}

export async function crash({ label, times }, run) {
  await visit(run, label);
  if (run.attempt <= (times ?? Number.POSITIVE_INFINITY)) process.exit(3);
}

/** Takes `times` steps, each on its cue and followed by a checkpoint. */
export async function steps({ times }, run) {
  for (let step = run.state ?? 1; step <= times; step++) {
    await visit(run, `step ${step}`, { wait: true });
    await run.checkpoint(step + 1);
  }
}

/** Submits the requests that `label` holds as JSON, and waits for them. */
export async function parent({ label }, run) {
  for (const request of JSON.parse(label)) await run.submit(request);
  const children = await run.waitForChildren();
  run.output(`children: ${children.map(({ status }) => status).join()}`);
  if (children.some(({ status }) => status !== "finished")) throw new Error("A child did not finish");
}

export async function batchrun() {
  console.log("The batch has run");
}

/** Three rounds, each with a destination of its own, written to directly and through the console. */
export async function multiOutput(_parameters, run) {
  for (const round of [3, 2, 1]) {
    const extra = run.createDestination(`destination ${round}`);
    run.output(`begin ${round}`);
    run.output(`direct ${round}`, extra);
    run.redirectConsole(extra);
    console.log(`console ${round}`);
    run.output(`still here ${round}`);
    run.redirectConsole();
    console.log(`end ${round}`);
  }
}

/** Reports a quarter more after each cue. */
export async function quarters(_parameters, run) {
  for (let done = 0; done < 4; done++) {
    run.progress(done, 4);
    await visit(run, `quarter ${done}`, { wait: true });
    run.trace(`quarter ${done} is done`);
  }
  run.progress(4, 4);
}

export async function businessDate(_parameters, run) {
  run.output(run.asOf.toISOString());
}

export async function echo(parameters, run) {
  await visit(run, JSON.stringify(parameters));
}

/** Lets its password out in every way that it can. */
export async function careless({ password }, run) {
  await visit(run, password);
  run.output(`using ${password}`);
  run.output("here too", `for ${password}`);
  console.error({ password });
  if (run.state === undefined) {
    await run.submit({ script: "child", parameters: { password } });
    await run.waitForChildren({ password });
  }
  throw Object.assign(new Error(`${password} was refused`), { code: password });
}

export async function refuseBad(parameters) {
  const bad = Object.values(parameters).find((value) => String(value).startsWith("bad"));
  if (bad) throw new Error(`${bad} will not do`);
}

export async function regions() {
  return ["EU", { value: "US", display: "United States" }];
}
