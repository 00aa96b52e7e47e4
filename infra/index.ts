export { Belfry } from "./belfry.js";
export type { BelfryProps, DomainProps, ExistingData, JwtProps, MonitoringProps } from "./props.js";
