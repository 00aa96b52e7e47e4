export { acceptParameters } from "./accept.js";
export { defaultParameters } from "./defaults.js";
export { checkParameterDefinitions } from "./definitions.js";
export { assertListed, listedValues, type OfferedValue as ListedValue } from "./lists.js";
export {
  type Parameter,
  type ParameterValue,
  type ParameterValues,
  parameterSchema,
  parameterValueSchema,
} from "./schema.js";
