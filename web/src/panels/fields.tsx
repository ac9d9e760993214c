// The parts of forms. A field saves when it is left, and shows a refusal in place.

import type { ComponentChildren, JSX } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import { put } from "../model";
import { reason } from "../state/alerts";
import { edit } from "../state/edits";
import { scenario, view } from "../state/session";
import type { Problem, Scenario, Values } from "../views";

interface Props {
  label: string;
  value: string;
  save: (text: string) => Promise<unknown>;
  /** What holds while it is empty. */
  usual?: string;
  help?: string;
  /** What is wrong with the value that is saved. */
  fault?: string;
  /** Added to a bare number. */
  unit?: string;
  choices?: string[];
  input?: "lines" | "code" | "color" | "checkbox";
}

export function Field({
  label,
  value,
  save,
  usual,
  help,
  fault,
  unit,
  choices,
  input,
}: Props): JSX.Element {
  const [[typed, setTyped], [refusal, setError], id] = [
    useState<string | null>(null),
    useState(""),
    useId(),
  ];
  const error = refusal || (fault ?? "");
  const commit = (text: string): void => {
    const whole = unit && /^-?[\d.]+$/.test(text.trim()) ? text.trim() + unit : text;
    const saved = (): void => {
      setTyped((now) => (now === text ? null : now));
      setError("");
    };
    if (whole === value) saved();
    else save(whole).then(saved, (why) => setError(reason(why)));
  };
  type Change = { currentTarget: { value: string } };
  const common = { id, "aria-invalid": error !== "", "aria-describedby": `${id}-note` };
  const text = {
    ...common,
    value: typed ?? value,
    placeholder: usual,
    spellcheck: false,
    onInput: (event: Change) => setTyped(event.currentTarget.value),
    onChange: (event: Change) => commit(event.currentTarget.value),
  };
  const isLong = input === "lines" || input === "code";
  return (
    <div class={isLong ? "field long" : "field"}>
      <label for={id}>{label}</label>
      {choices ? (
        <select {...common} value={value} onChange={text.onChange}>
          {usual !== undefined && <option value="">{usual}</option>}
          {choices
            .filter((choice) => choice !== usual || choice === value)
            .map((choice) => (
              <option>{choice}</option>
            ))}
        </select>
      ) : isLong ? (
        <textarea
          {...text}
          class={input}
          wrap="off"
          rows={Math.min(22, Math.max(2, text.value.split("\n").length))}
        />
      ) : input === "checkbox" ? (
        <input
          {...common}
          type="checkbox"
          checked={value === "true"}
          onChange={(event) => commit(String(event.currentTarget.checked))}
        />
      ) : input === "color" ? (
        <input {...text} type="color" />
      ) : (
        <span class="entry">
          <input {...text} autocomplete="off" />
          {unit && !/[a-z%]/i.test(text.value) && <i>{unit}</i>}
        </span>
      )}
      {(error || help) && (
        <p id={`${id}-note`} class={error ? "error" : "faint"} role={error ? "alert" : undefined}>
          {error || help}
        </p>
      )}
    </div>
  );
}

/** A key of a scenario's, and how to ask for it. */
export interface Key extends Omit<Props, "value" | "save"> {
  key: string;
  isNumber?: boolean;
  /** It is a list of numbers. */
  isList?: boolean;
}

export function numberFrom(text: string): number | bigint {
  if (text.trim() === "" || !Number.isFinite(Number(text)))
    throw new Error(`\`${text}\` is not a number`);
  return /^\d{16,}$/.test(text) ? BigInt(text) : Number(text);
}

/** Fields for keys of the part of the scenario that `of` finds. */
export function Keys({
  keys,
  of,
  change,
}: {
  keys: Key[];
  of: (scenario: Scenario) => Values | undefined;
  /** For a part that cannot be changed where `of` finds it. */
  change?: (scenario: Scenario, key: string, value: unknown) => void;
}): JSX.Element {
  const field = ({ key, isNumber, isList, ...rest }: Key): JSX.Element => {
    const valueOf = (text: string): unknown =>
      rest.input === "checkbox"
        ? text === (rest.usual ?? "false")
          ? undefined
          : text === "true"
        : text === ""
          ? undefined
          : isList
            ? text
                .trim()
                .split(/[,\s]+/)
                .map(numberFrom)
            : isNumber
              ? numberFrom(text)
              : text;
    const save = (text: string): Promise<void> =>
      edit((own) =>
        change ? change(own, key, valueOf(text)) : put(of(own) ?? {}, key, valueOf(text)),
      );
    const value = of(scenario.value)?.[key] as string | number | boolean | number[] | undefined;
    return (
      <Field
        key={key}
        {...rest}
        value={
          Array.isArray(value)
            ? value.join(", ")
            : String(value ?? (rest.input === "checkbox" ? rest.usual : ""))
        }
        save={save}
      />
    );
  };
  return <>{keys.map(field)}</>;
}

/** Fields for the keys of a map that is itself the key `name` of what `of` finds. It is there while it has any. */
export function InnerKeys({
  keys,
  name,
  of,
}: {
  keys: Key[];
  name: string;
  of: (scenario: Scenario) => Values | undefined;
}): JSX.Element {
  const inner = (own: Scenario): Values | undefined => of(own)?.[name] as Values | undefined;
  const change = (own: Scenario, key: string, value: unknown): void => {
    const values = { ...inner(own) };
    put(values, key, value);
    put(of(own) ?? {}, name, Object.keys(values).length ? values : undefined);
  };
  return <Keys keys={keys} of={inner} change={change} />;
}

/** A field for a map, with one `NAME = VALUE` on each line. */
export function Assignments({
  label,
  usual,
  values,
  set,
}: {
  label: string;
  usual: string;
  values: object;
  set: (scenario: Scenario, values: Record<string, string>) => void;
}): JSX.Element {
  const assignment = (line: string): [string, string] => {
    const [, key, value] = /^(.*?)=(.*)$/.exec(line) ?? [];
    if (key === undefined) throw new Error(`\`${line}\` is not NAME = VALUE`);
    return [key.trim(), value!.trim()];
  };
  const save = (text: string): Promise<void> =>
    edit((own) =>
      set(
        own,
        Object.fromEntries(
          text
            .split("\n")
            .filter((line) => line.trim())
            .map(assignment),
        ),
      ),
    );
  const lines = Object.entries(values).map(([key, value]) => `${key} = ${String(value)}`);
  return <Field label={label} input="code" value={lines.join("\n")} usual={usual} save={save} />;
}

export function Section({
  title,
  isOpen = true,
  children,
}: {
  title: string;
  isOpen?: boolean;
  children: ComponentChildren;
}): JSX.Element {
  const [startsOpen] = useState(isOpen);
  return (
    <details class="section" open={startsOpen}>
      <summary>{title}</summary>
      {children}
    </details>
  );
}

/** A section that starts closed, and whose content exists only while it is open. */
export function LazySection({
  title,
  children,
}: {
  title: string;
  children: ComponentChildren;
}): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="section" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{title}</summary>
      {isOpen && children}
    </details>
  );
}

/** A list from which to pick something to add or to do. */
export function Picker({
  label,
  choices,
  pick,
}: {
  label: string;
  choices: string[];
  pick: (choice: string) => void;
}): JSX.Element {
  const [choice, setChoice] = useState("");
  const chosen = choices.includes(choice) ? choice : choices[0];
  return (
    <div class="row picker">
      <select
        aria-label={`${label}: choice`}
        value={chosen}
        onChange={(event) => setChoice(event.currentTarget.value)}
      >
        {choices.map((own) => (
          <option>{own}</option>
        ))}
      </select>
      <button disabled={!chosen} onClick={() => pick(chosen!)}>
        {label}
      </button>
    </div>
  );
}

/** Why what a dialog asked for was refused, if it was. */
export function Failure({ text }: { text: string }): JSX.Element | null {
  return text ? (
    <pre class="problem error" role="alert">
      {text}
    </pre>
  ) : null;
}

const wording = ({ message, hint }: Problem): string =>
  `${message} (${hint.replace(/[;,]( or( use)?)? --skip-missing.*/, "")})`;

export function faultAt(path: string): string | undefined {
  return view.value?.warnings.filter((problem) => problem.path === path).map(wording)[0];
}

/** What the daemon has found wrong at or under `path` in the scenario. */
export function Problems({ path }: { path: string }): JSX.Element {
  const found =
    view.value?.warnings.filter((problem) => `${problem.path}/`.startsWith(`${path}/`)) ?? [];
  return (
    <>
      {found.slice(0, 20).map((problem) => (
        <p class={`problem ${problem.severity}`}>{wording(problem)}</p>
      ))}
    </>
  );
}

/** The last result of `load`, or why it failed. It is loaded again when one of `inputs` changes. */
export function useLoaded<T>(load: () => Promise<T>, inputs: unknown[]): [T | undefined, string] {
  const [result, setResult] = useState<[T | undefined, string]>([undefined, ""]);
  useEffect(() => {
    let isWanted = true;
    load().then(
      (value) => isWanted && setResult([value, ""]),
      (why) => isWanted && setResult([undefined, reason(why)]),
    );
    return () => void (isWanted = false);
  }, inputs);
  return result;
}
