import type { ForecastItem } from "./api/views.js";

/** A run in a forecast, as it is stored for the later pages. */
export interface ForecastEntry {
  position: string;
  item: ForecastItem;
  /** The user whose run it is. With the script, this decides who may see it. */
  owner: string;
  /** No run follows it in the forecast's period. */
  isLast?: boolean;
}
