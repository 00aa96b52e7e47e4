import { formatInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import type { Prediction } from "../../model/prediction/prediction.js";

/** What every reply says of a task that has ended. */
export const NO_PREDICTION = {
  predictedStart: null,
  predictedEnd: null,
  decidedBy: null,
  criticalPath: [],
  caveats: [],
};

/** Adds the prediction to the view of an open task. */
export function withPrediction(view: TaskView, predictions: Map<string, Prediction>): TaskView {
  const prediction = predictions.get(view.id);
  if (!prediction) return view;
  const { start, end, decidedBy = null, caveats } = prediction;
  return { ...view, predictedStart: formatInstant(start), predictedEnd: formatInstant(end), decidedBy, caveats };
}
