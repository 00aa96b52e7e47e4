/** What a session of an American database has. Only the settings that can change a body's result are here. */
const USUAL_SETTINGS: Record<string, RegExp> = {
  NLS_TERRITORY: /^AMERICA$/i,
  NLS_NUMERIC_CHARACTERS: /^\.,$/,
  NLS_CALENDAR: /^GREGORIAN$/i,
  NLS_DATE_FORMAT: /^DD-MON-RR$/i,
  NLS_DATE_LANGUAGE: /^(AMERICAN|ENGLISH)$/i,
  NLS_TIMESTAMP_FORMAT: /^DD-MON-RR HH\.MI\.SSXFF AM$/i,
  NLS_TIMESTAMP_TZ_FORMAT: /^DD-MON-RR HH\.MI\.SSXFF AM TZR$/i,
  NLS_SORT: /^BINARY$/i,
  NLS_COMP: /^BINARY$/i,
};

/** What to say of a job's NLS_ENV, unless it has only the usual settings. */
export function nlsDifference(environment: string): string | undefined {
  const unusual = [...environment.matchAll(/\b(NLS_\w{1,30})='([^']{0,100})'/gi)]
    .filter(([, name = "", value = ""]) => USUAL_SETTINGS[name.toUpperCase()]?.test(value) === false)
    .map(([setting]) => setting);
  if (unusual.length === 0) return undefined;
  return `It ran with ${unusual.slice(0, 9).join(" ")}, and now gets the connection's NLS settings. If its body converts or sorts by them, set them there with ALTER SESSION.`;
}
