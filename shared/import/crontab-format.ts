import { restOf, splitUser } from "./crontab-line.js";

/** `unsure` is read as a user's crontab, though each of its lines could begin with a user's name. */
export type CrontabFormat = "crontab" | "system-crontab" | "unsure";

const ACCOUNTS = ["root", "www-data", "apache", "nobody", "oracle", "postgres", "ubuntu", "ec2-user"];
const COMMANDS = new RegExp(
  `^(?:${[
    "cd|test|command|exec|eval|export|source|set|umask|ulimit|if|for|while|echo|printf|sleep|true|date|cat|touch",
    "env|nice|ionice|nohup|timeout|time|flock|chronic|sudo|su|runuser|run-parts|systemctl|service|logger|logrotate",
    "(?:ba|da|k|z)?sh|(?:python|php|perl|ruby|node)[\\d.]*|java|npm|npx|bundle|make|git|docker|podman|kubectl|aws",
    "find|rm|cp|mv|ls|df|du|mkdir|chmod|chown|tar|gzip|zip|grep|sed|awk|kill|pkill|pgrep|mail|certbot",
    "curl|wget|rsync|rclone|scp|ssh|psql|pg_\\w+|vacuumdb|mysql\\w+|mariadb[\\w-]*|sqlplus|rman|expdp",
  ].join("|")})$`,
);
const LOOKS_LIKE_ENTRY =
  /^\s*(?:@(?:reboot|yearly|annually|monthly|weekly|daily|midnight|hourly)|-?[\d*~][\d*~,/-]*\s+[\d*~][\d*~,/-]*\s+[\d*~?L]\S*\s+\S+\s+\S+)\s+\S/i;

/** The first line that is no comment or setting decides. */
export function looksLikeCrontab(file: string, text: string): boolean {
  if (/\.sql$/i.test(file)) return false;
  const first = /^(?![ \t]*(?:#|$|\w+[ \t]*=)).*$/m.exec(text)?.[0] ?? "";
  return LOOKS_LIKE_ENTRY.test(first) || /(^|[\\/.])cron(tab)?($|\.txt$|\.d[\\/])/i.test(file);
}

/** Away from its usual place, a system crontab needs a heading or a well-known account, and a user on every line. */
export function formatOf(file: string, text: string): CrontabFormat {
  if (/(^|\/)(etc\/crontab$|cron\.d\/)/.test(file)) return "system-crontab";
  const users = text
    .split("\n")
    .flatMap((line) => restOf(line) ?? [])
    .filter((rest) => !/^[\d*?]/.test(rest))
    .map((rest) => splitUser(rest)?.user ?? "");
  if (users.includes("")) return "crontab";
  const hasHeading = /^#.*\b(dow\s+user\b|user-name\s+command)/m.test(text);
  if (hasHeading || users.some((user) => ACCOUNTS.includes(user))) return "system-crontab";
  return users.some((user) => COMMANDS.test(user)) ? "crontab" : "unsure";
}

/** Whether the second word is plainly a command, so that the first is likely to be a user. */
export function seemsToNameUser(rest: string): boolean {
  const [word = ""] = splitUser(rest)?.command.split(/\s/, 1) ?? [];
  return COMMANDS.test(word) || /^(?:[[({]|\.$|-[nqs]+$|[A-Z_]+=)|(?:^|\/)s?bin\/|\.(?:sh|py|pl|php|rb)$/.test(word);
}
