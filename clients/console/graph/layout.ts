export interface Edge {
  from: string;
  to: string;
}

export interface Spot {
  column: number;
  row: number;
}

export interface GraphLayout<Link extends Edge> {
  spots: Map<string, Spot>;
  /** Each edge with the spots that it passes, its ends included. */
  routes: { edge: Link; spots: Spot[] }[];
  columns: number;
  rows: number;
}

/** Each node stands one column to the right of all that lead to it. An edge that closes a cycle does not count. */
function columnsOf(ids: string[], edges: Edge[]): Map<string, number> {
  const before = new Map(ids.map((id): [string, string[]] => [id, []]));
  for (const { from, to } of edges) before.get(to)?.push(from);
  const columns = new Map<string, number>();
  function place(id: string): number {
    if (!columns.has(id)) {
      columns.set(id, -1);
      columns.set(id, Math.max(-1, ...(before.get(id) ?? []).map(place)) + 1);
    }
    return columns.get(id) ?? 0;
  }
  ids.forEach(place);
  return columns;
}

/** Lays a graph out from left to right. A long edge gets a spot in each column on its way, so it crosses no node. */
export function layOut<Link extends Edge>(ids: string[], given: Link[]): GraphLayout<Link> {
  const known = new Set(ids);
  const edges = given.filter(({ from, to }) => from !== to && known.has(from) && known.has(to));
  const spots = new Map([...columnsOf(ids, edges)].map(([id, column]) => [id, { column, row: 0 }]));
  const feeders = new Map<Spot, Spot[]>(ids.flatMap((id) => spots.get(id) ?? []).map((spot) => [spot, []]));
  const routes = edges.flatMap((edge) => {
    const [start, end] = [spots.get(edge.from), spots.get(edge.to)];
    if (!start || !end) return [];
    const between = Array.from({ length: end.column - start.column - 1 }, (_, at) => ({
      column: start.column + at + 1,
      row: 0,
    }));
    const way = [start, ...between, end];
    for (const [at, spot] of way.slice(1).entries())
      feeders.set(spot, [...(feeders.get(spot) ?? []), way[at] ?? start]);
    return [{ edge, spots: way }];
  });

  const layers: Spot[][] = [];
  for (const spot of feeders.keys()) layers[spot.column] = [...(layers[spot.column] ?? []), spot];
  const rows = Math.max(0, ...layers.flatMap((layer) => layer.length));
  const pull = (spot: Spot): number => {
    const sources = feeders.get(spot) ?? [];
    return sources.reduce((sum, { row }) => sum + row, 0) / (sources.length || 1);
  };
  layers.forEach((layer) => {
    for (const [at, spot] of layer.sort((a, b) => pull(a) - pull(b)).entries())
      spot.row = at + (rows - layer.length) / 2;
  });
  return { spots, routes, columns: layers.length, rows };
}
