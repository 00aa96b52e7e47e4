import { parseDuration } from "../../calendar/index.js";
import type { DefinitionView } from "../../model/api/views.js";
import { conflict } from "../../model/errors.js";
import { closeByHand, openByHand } from "../../model/window/openings.js";
import { updateWindows, type WindowAction } from "../5-follow-up/update-windows.js";
import { checkRevision, type Request } from "../context.js";
import { readableDefinition, viewOf } from "./read.js";
import { checkWindowDuration } from "./windows.js";

export function openWindow(
  request: Request,
  given: string,
  { duration, force }: { duration?: string; force: boolean },
): Promise<DefinitionView<"windows">> {
  if (duration !== undefined) checkWindowDuration(duration);
  return operate(request, given, (name) => (openings, windows, now) => {
    const window = windows.find((each) => each.name === name);
    if (!window || window.spec.disabled) throw conflict("window-disabled", `Window ${name} is disabled.`);
    const open = openings.open?.name ?? name;
    if (open !== name && !force) throw conflict("window-open", `Window ${open} is open. Close it, or use force.`);
    return openByHand(openings, window, duration === undefined ? window.duration : parseDuration(duration), now);
  });
}

export function closeWindow(request: Request, given: string): Promise<DefinitionView<"windows">> {
  return operate(request, given, (name) => (openings, _windows, now) => {
    if (openings.open?.name !== name) throw conflict("window-closed", `Window ${name} is not open.`);
    return closeByHand(openings, now);
  });
}

async function operate(
  request: Request,
  given: string,
  actionFor: (name: string) => WindowAction,
): Promise<DefinitionView<"windows">> {
  const window = await readableDefinition(request, "windows", given);
  checkRevision(request.ifMatch, window);
  await updateWindows(request, { by: request.caller.name, apply: actionFor(window.name) });
  return viewOf(request, window);
}
