import type { Difference } from "../model/api/manifests.js";

const IN_A_BODY = [
  /\bidentified\s+(?:by|(?:with|via)\s+\S+\s+(?:by|as|using))\s+\S/i,
  /\bpassword\s{0,20}(?:\(\s{0,20}|\sfor\s[^=;]{1,200}=\s{0,20})'[^']/i,
  /(?:passw(?:or)?d|pwd|secret|token)\w{0,30}["']?\s{0,20}(?:=>|:?=)\s{0,20}["'][^"'$]/i,
  /(?:passw(?:or)?d|pwd|secret|token)\w{0,30}=[^\s"'$]/i,
  /:\/\/[^\s/:@]{1,100}:[^\s/@$]{1,200}@/,
  /\b(?:sqlplus|exp(?:dp)?|imp(?:dp)?|rman|sqlldr|conn(?:ect)?)\s[^\n]{0,40}?(?<![\w/.@])\w{1,30}\/[^\s/$]/i,
  /\b(?:mysql|mariadb)[\w-]{0,10}\s[^\n]{0,200}?(?<=\s)-p[^\s$]/,
  /(?<![\w/.@:-])\w{1,30}\/[^\s/@$]{1,60}@[\w/]/,
  /--?(?:passw(?:or)?d|secret|token)[ \t]{1,20}[^\s$-]/i,
  /\bsshpass\s[^\n]{0,40}?-p\s?[^\s$]/,
  /\b(?:curl|lftp)\s[^\n]{0,200}?(?<=\s)(?:-u|--user)[\s=]?["']?[^\s:,]{1,100}[:,][^\s$]/,
  /\bAuthorization["']?\s{0,5}[:,]\s{0,5}["']?(?:Bearer|Basic)\s[^\s$'"]/i,
];

export function isSecretName(name: string): boolean {
  return /passw|pwd|secret|token/i.test(name);
}

export function seemsToHoldPassword(body: string): boolean {
  return IN_A_BODY.some((pattern) => pattern.test(body));
}

/** An import names the fields that change, and quotes nothing of the source. */
export function withoutValues(change: Difference): Difference {
  return { ...change, fields: change.fields.map(({ path }) => ({ path })) };
}
