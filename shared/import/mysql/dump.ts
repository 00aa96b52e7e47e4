const HEADING =
  /^(?:(?:\/\*M?!999999|Warning: |In order to |mysqldump: |Enter password).*\n){0,9}-- (?:MySQL|MariaDB) dump \d/;
const LAST_LINE = /^-- Dump completed/m;

/** Whether mysqldump or mariadb-dump wrote this text. Their messages may stand before the heading. */
export function isDump(text: string): boolean {
  return HEADING.test(text);
}

/** A dump that was interrupted can end between two statements, where nothing else shows it. */
export function isUnfinishedDump(text: string): boolean {
  return isDump(text) && !LAST_LINE.test(text);
}
