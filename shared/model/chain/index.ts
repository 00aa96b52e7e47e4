export { alterStep } from "./alter.js";
export { beginChain } from "./begin.js";
export { checkChain } from "./check.js";
export { errorNumberOf } from "./error-number.js";
export { evaluateChain, type SeenChild } from "./evaluate.js";
export { type ChainState, followsRestart, hasChild, type StepRun, stepNamed } from "./state.js";
export { type AwaitedStep, awaitedSteps, chainTimer, receiveEvent } from "./waits.js";
