import { type ReactNode, useState } from "react";
import type { Definition } from "../../sdk/index.js";
import { useForm } from "../form/form.js";
import { FieldFrame } from "../form/frame.js";
import { fullName } from "../text/words.js";

type Script = Definition<"scripts">;

export function useChosenScript(scripts: Script[]): Script | undefined {
  const chosen = useForm().get("script");
  return scripts.find((each) => fullName("scripts", each) === chosen);
}

/** Each script has its own parameters, and what was typed for one comes back with it. */
export function ScriptField({ scripts }: { scripts: Script[] }): ReactNode {
  const { get, set } = useForm();
  const [putAside] = useState(() => new Map<string, unknown>());
  const chosen = String(get("script") ?? "");
  const script = useChosenScript(scripts);

  function choose(name: string): void {
    putAside.set(chosen, get("parameters"));
    set("script", name || undefined);
    set("parameters", putAside.get(name));
  }
  return (
    <FieldFrame path="script" label="Script" hint={script?.description} required wide>
      {(control) => (
        <select {...control} value={script ? chosen : ""} onChange={({ target }) => choose(target.value)}>
          <option value="">Choose…</option>
          {scripts.map((each) => (
            <option key={fullName("scripts", each)}>{fullName("scripts", each)}</option>
          ))}
        </select>
      )}
    </FieldFrame>
  );
}
