import { asNumber } from "../../sql/index.js";
import { ImportRefusal } from "../findings.js";
import type { SourceToken } from "../sql/scanner.js";
import { splitAt } from "../sql/tokens.js";
import type { PackageCall } from "./call.js";
import { copyOf } from "./composite.js";
import type { PlsqlSession } from "./session.js";
import type { Composite, Value } from "./value.js";

const MAX_ARRAY_LENGTH = 10_000;

/** False if the call is not `array.EXTEND`. */
export function extendArray(call: PackageCall): boolean {
  const [name = "", method] = call.path;
  const items = method === "EXTEND" ? call.session.variables.get(name)?.composite?.items : undefined;
  if (!items) return false;
  const length = items.length + Math.trunc(call.bind("count").number("count") ?? 1);
  if (length > MAX_ARRAY_LENGTH) throw new ImportRefusal(`An array may have ${MAX_ARRAY_LENGTH} elements.`);
  items.length = Math.max(length, items.length);
  return true;
}

/** Assigns to `array(n)`, `object.attribute` or `array(n).attribute`. */
export function assignPart(session: PlsqlSession, whole: Composite, selector: SourceToken[], value: Value): void {
  const [subscript = [], attribute, deeper] = splitAt(selector, ".");
  if (deeper || (attribute && attribute.length !== 1))
    throw new ImportRefusal("So deep an assignment is not followed.");
  let object: Composite | undefined = whole;
  if (subscript.length > 0) {
    const index = session.evaluate(subscript);
    const at = index.value === null ? -1 : Number(asNumber(index.value).trunc()) - 1;
    if (at < 0 || at >= whole.items.length) throw new ImportRefusal(index.fault ?? "The array has no such element.");
    const element = whole.items[at];
    // Copies of the array share its elements.
    object = element?.composite && copyOf(element.composite);
    whole.items[at] = attribute ? element && { ...element, composite: object } : value;
  }
  if (!attribute) return;
  if (!object) throw new ImportRefusal("The element holds no object.");
  object.attributes.set(attribute[0]?.text.toLowerCase() ?? "", value);
}
