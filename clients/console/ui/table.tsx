import type { ReactNode } from "react";

export interface TableColumn<Row> {
  title: string;
  /** Stands in for the title. */
  head?: ReactNode;
  cell: (row: Row) => ReactNode;
  /** `main` names the row, `long` (or else `main`) takes the room that is left, and `minor` is left out when narrow. */
  look?: "main" | "long" | "minor" | "check" | "end";
}

interface Props<Row> {
  label: string;
  rows: Row[];
  columns: TableColumn<Row>[];
  keyOf: (row: Row, index: number) => string | number;
}

export function DataTable<Row>({ label, rows, columns, keyOf }: Props<Row>): ReactNode {
  return (
    <div className="table-frame">
      <table className="table" aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, head, look }) => (
              <th key={title} className={look} scope="col">
                {head ?? <span className={look === "end" ? "unseen" : undefined}>{title}</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={keyOf(row, index)}>
              {columns.map(({ title, cell, look }) => (
                <td key={title} className={look} data-title={look ? undefined : title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
