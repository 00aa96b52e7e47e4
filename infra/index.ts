export { Belfry } from "./belfry.js";
export type { ProgramContainers } from "./containers.js";
export type {
  BelfryProps,
  ContainerProps,
  DomainProps,
  ExistingData,
  JwtProps,
  MonitoringProps,
  RunnerProps,
} from "./props.js";
