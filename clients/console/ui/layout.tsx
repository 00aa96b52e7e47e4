import { type ReactNode, useEffect } from "react";
import { Link } from "wouter";
import type { Tone } from "./badge.js";
import { Icon, type IconName } from "./icon.js";

interface PageProps {
  title: string;
  badge?: ReactNode;
  lead?: ReactNode;
  back?: [label: string, href: string];
  actions?: ReactNode;
  children: ReactNode;
}

export function PageLayout({ title, badge, lead, back, actions, children }: PageProps): ReactNode {
  useEffect(() => {
    document.title = `${title} · Belfry`;
  }, [title]);
  return (
    <div className="page">
      <header className="page-head">
        <div>
          {back && (
            <Link className="back" href={back[1]}>
              <Icon name="left" />
              {back[0]}
            </Link>
          )}
          <div className="page-title">
            <h1>{title}</h1>
            {badge}
          </div>
          {lead && <div className="lead">{lead}</div>}
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </div>
  );
}

export function Card(props: { title?: string; aside?: ReactNode; padded?: boolean; children: ReactNode }): ReactNode {
  return (
    <section className="card" aria-label={props.title}>
      {props.title && (
        <header className="card-head">
          <h2>{props.title}</h2>
          <div className="row">{props.aside}</div>
        </header>
      )}
      {props.padded ? <div className="card-body">{props.children}</div> : props.children}
    </section>
  );
}

export function Notice(props: { tone: Tone; icon?: IconName; children: ReactNode; action?: ReactNode }): ReactNode {
  return (
    <div className={`notice tone-${props.tone}`}>
      <Icon name={props.icon ?? "warning"} />
      <div>{props.children}</div>
      {props.action}
    </div>
  );
}

export type Fact = [label: string, value: ReactNode];

/** A fact without a value is left out. */
export function Facts({ of }: { of: Fact[] }): ReactNode {
  return (
    <dl className="facts">
      {of
        .filter(([, value]) => value || value === 0)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function Code({ children }: { children: string }): ReactNode {
  return <pre className="code">{children}</pre>;
}

export function Meter({ value, most, label }: { value: number; most: number; label: string }): ReactNode {
  return <progress aria-label={label} value={value} max={Math.max(most, 1)} />;
}

interface SwitchProps<Key> {
  label: string;
  options: [key: Key, label: ReactNode][];
  value: Key;
  onChange: (key: Key) => void;
  look?: "tabs" | "segments";
}

export function Switch<Key extends string | number>(props: SwitchProps<Key>): ReactNode {
  return (
    <fieldset className={props.look ?? "segments"} aria-label={props.label}>
      {props.options.map(([key, label]) => (
        <button key={key} type="button" aria-pressed={key === props.value} onClick={() => props.onChange(key)}>
          {label}
        </button>
      ))}
    </fieldset>
  );
}
