import {
  createContext,
  type Dispatch,
  type ReactNode,
  type SetStateAction,
  useContext,
  useEffect,
  useRef,
  useState,
} from "react";
import { ApiError } from "../../sdk/index.js";
import { messageOf } from "../session/api.js";
import { Button } from "../ui/button.js";
import { Icon } from "../ui/icon.js";
import { Notice } from "../ui/layout.js";
import { draftValueAt, placeOf, withValue } from "./draft.js";

interface FormState {
  get(path: string): unknown;
  set(path: string, value: unknown): void;
  faults: Map<string, string>;
  /** What could not be put at a field. */
  problem: string;
  isBusy: boolean;
  isUnsent: boolean;
  /** The paths of the required fields that are empty. */
  missing: string[];
  setRequired: Dispatch<SetStateAction<string[]>>;
  discard(): void;
}

const Context = createContext<FormState | undefined>(undefined);

export function useForm(): FormState {
  const form = useContext(Context);
  if (!form) throw new Error("A field needs a form around it");
  return form;
}

/**
 * The form does not go while the draft has nothing at `path`. The server cannot always tell: to it, a schedule whose
 * cron line was left empty means now.
 */
export function useRequired(path: string, isRequired: boolean): void {
  const { setRequired } = useForm();
  useEffect(() => {
    if (!isRequired) return;
    setRequired((paths) => [...paths, path]);
    return () => setRequired((paths) => paths.filter((each) => each !== path));
  }, [path, isRequired, setRequired]);
}

// Drafts can hold secrets, so they are kept in memory and never in storage.
const unsent = new Map<string, { initial: object; draft: object }>();
addEventListener("beforeunload", (event) => unsent.size > 0 && event.preventDefault());

export function forgetDrafts(): void {
  unsent.clear();
}

export function fieldFault(paths: string | string[], detail: string): ApiError {
  const fields = [paths].flat().map((path) => ({ path, detail }));
  return new ApiError({ status: 400, code: "invalid-request", detail, fields });
}

interface Props<Draft> {
  /** Read once: a later change on the server does not disturb the typing. */
  initial: object;
  onSubmit: (draft: Draft, initial: Draft) => Promise<unknown>;
  /** Under this name, an unsent draft waits while the user visits other pages. */
  keepAs?: string;
  children: ReactNode;
}

export function Form<Draft>({ initial, onSubmit, keepAs, children }: Props<Draft>): ReactNode {
  const element = useRef<HTMLFormElement>(null);
  const [start, setStart] = useState(() => unsent.get(keepAs ?? "") ?? { initial, draft: initial });
  const [draft, setDraft] = useState(start.draft);
  const [{ faults, problem }, setFailure] = useState({ faults: new Map<string, string>(), problem: "" });
  const [isBusy, setBusy] = useState(false);
  const [required, setRequired] = useState<string[]>([]);
  const get = (path: string): unknown => draftValueAt(draft, path);
  const missing = required.filter((path) => get(path) === undefined);
  const discard = (): unknown => unsent.delete(keepAs ?? "");

  const isUnsent = keepAs !== undefined && draft !== start.initial;

  useEffect(() => {
    if (isUnsent) unsent.set(keepAs, { initial: start.initial, draft });
  }, [isUnsent, keepAs, draft, start]);

  function set(path: string, value: unknown): void {
    setDraft((current) => withValue(current, path, value) ?? {});
    if (faults.has(path)) setFailure({ problem, faults: new Map([...faults].filter(([each]) => each !== path)) });
  }

  function fail(error: unknown): void {
    const places = [...(element.current?.querySelectorAll<HTMLElement>("[data-path]") ?? [])];
    const paths = places.map(({ dataset }) => dataset.path ?? "");
    const given = error instanceof ApiError ? error.fields : [];
    const placed = new Map<string, string>();
    let isAllPlaced = given.length > 0;
    for (const { path, detail } of given) {
      const place = placeOf(path, paths);
      if (place === undefined) isAllPlaced = false;
      else placed.set(place, [placed.get(place), detail].filter(Boolean).join(". "));
    }
    setFailure({ faults: placed, problem: isAllPlaced ? "" : messageOf(error) });
    const faulty = places.filter(({ dataset }) => placed.has(dataset.path ?? ""));
    faulty.forEach(reveal);
    faulty[0]?.querySelector<HTMLElement>("input, select, textarea, button")?.focus();
  }

  async function submit(): Promise<void> {
    if (missing.length > 0) return fail(fieldFault(missing, "This cannot stay empty."));
    setBusy(true);
    try {
      await onSubmit(draft as Draft, start.initial as Draft);
      discard();
      setStart({ initial: draft, draft });
      setFailure({ faults: new Map(), problem: "" });
    } catch (error) {
      fail(error);
    } finally {
      setBusy(false);
    }
  }

  return (
    <Context value={{ get, set, faults, problem, isBusy, isUnsent, missing, setRequired, discard }}>
      <form
        ref={element}
        className="form"
        autoComplete="off"
        onInvalid={({ target }) => target instanceof Element && reveal(target)}
        onSubmit={(event) => {
          event.preventDefault();
          if (!isBusy) void submit();
        }}
      >
        {children}
      </form>
    </Context>
  );
}

function reveal(field: Element): void {
  for (let fold = field.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
    fold.open = true;
}

interface ActionProps {
  submit: string;
  cancel?: string;
  danger?: boolean;
  onCancel?: () => unknown;
}

export function FormActions({ submit, cancel = "Cancel", danger, onCancel }: ActionProps): ReactNode {
  const { problem, faults, isBusy, isUnsent, discard } = useForm();
  function leave(): void {
    discard();
    onCancel?.();
  }
  return (
    <div className="form-actions">
      <div role="alert">
        {problem && <Notice tone="red">{problem}</Notice>}
        {!problem && faults.size > 0 && <span className="unseen">Correct the marked fields.</span>}
      </div>
      <div className="row">
        {isUnsent && <span className="muted grow">Not sent yet</span>}
        {onCancel && <Button onClick={leave}>{cancel}</Button>}
        <button type="submit" className={`button primary ${danger ? "danger" : ""}`} aria-busy={isBusy}>
          {isBusy && <Icon name="running" />}
          {submit}
        </button>
      </div>
    </div>
  );
}
