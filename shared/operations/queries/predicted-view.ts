import { formatInstant } from "../../calendar/index.js";
import type { TaskView } from "../../model/api/views.js";
import type { Prediction } from "../../model/prediction/prediction.js";

/** Adds the prediction to a task's view. A task that has ended has none. */
export function withPrediction(view: TaskView, predictions: Map<string, Prediction>): TaskView {
  const prediction = predictions.get(view.id);
  return {
    ...view,
    predictedStart: prediction ? formatInstant(prediction.start) : null,
    predictedEnd: prediction ? formatInstant(prediction.end) : null,
    decidedBy: prediction?.decidedBy ?? null,
    caveats: prediction?.caveats ?? [],
  };
}
