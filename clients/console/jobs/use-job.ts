import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { Job } from "../../sdk/index.js";
import { api, PACE } from "../session/api.js";

export function useJob(name: string): UseQueryResult<Job> {
  return useQuery({
    queryKey: ["job", name],
    queryFn: ({ signal }) => api.jobs.get(name, { signal }),
    refetchInterval: ({ state }) => (state.data?.running.length ? PACE.live : PACE.list),
  });
}
