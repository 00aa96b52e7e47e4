import type { ReactNode } from "react";
import { Link } from "wouter";
import { labelTexts, withQuery } from "../text/words.js";

/** Each label leads to the list at the path `list`, filtered by it. */
export function Labels({ of, list }: { of: Record<string, string> | undefined; list: string }): ReactNode {
  const labels = labelTexts(of);
  return (
    labels.length > 0 && (
      <div className="labels">
        {labels.map((label) => (
          <Link key={label} href={withQuery(list, { label })}>
            {label}
          </Link>
        ))}
      </div>
    )
  );
}
