import { asNumber } from "../../calendar/sql/index.js";
import { Refusal } from "../findings.js";
import type { Token } from "../sql/scanner.js";
import { splitAt } from "../sql/tokens.js";
import type { Call } from "./call.js";
import { copyOf } from "./composite.js";
import type { Session } from "./session.js";
import type { Composite, Value } from "./value.js";

const LONGEST_ARRAY = 10_000;

/** False if the call is not `array.EXTEND`. */
export function extendArray(call: Call): boolean {
  const [name = "", method] = call.path;
  const items = method === "EXTEND" ? call.session.variables.get(name)?.composite?.items : undefined;
  if (!items) return false;
  const length = items.length + Math.trunc(call.bind("count").number("count") ?? 1);
  if (length > LONGEST_ARRAY) throw new Refusal(`An array may have ${LONGEST_ARRAY} elements.`);
  items.length = Math.max(length, items.length);
  return true;
}

/** Assigns to `array(n)`, `object.attribute` or `array(n).attribute`. */
export function assignPart(session: Session, whole: Composite, selector: Token[], value: Value): void {
  const [subscript = [], attribute, deeper] = splitAt(selector, ".");
  if (deeper || (attribute && attribute.length !== 1)) throw new Refusal("So deep an assignment is not followed.");
  let object: Composite | undefined = whole;
  if (subscript.length > 0) {
    const index = session.evaluate(subscript);
    const at = index.value === null ? -1 : Number(asNumber(index.value).trunc()) - 1;
    if (at < 0 || at >= whole.items.length) throw new Refusal(index.fault ?? "The array has no such element.");
    const element = whole.items[at];
    // Copies of the array share its elements.
    object = element?.composite && copyOf(element.composite);
    whole.items[at] = attribute ? element && { ...element, composite: object } : value;
  }
  if (!attribute) return;
  if (!object) throw new Refusal("The element holds no object.");
  object.attributes.set(attribute[0]?.text.toLowerCase() ?? "", value);
}
