import { SQL_VERSION } from "../../../model/inbox/protocol.js";
import { MYSQL_UNINSTALL, mysqlInstall } from "./mysql.js";
import { POSTGRES_INSTALL, POSTGRES_UNINSTALL } from "./postgres.js";

/** The statements as a file for psql or the mysql client. */
export function scriptFor(dialect: "postgres" | "mysql", what: "install" | "uninstall"): string {
  const heading = `-- belfry sql ${what}, version ${SQL_VERSION}. Run it as the user of the connection that has the inbox.\n\n`;
  if (dialect === "postgres") {
    const statements = what === "install" ? POSTGRES_INSTALL : POSTGRES_UNINSTALL;
    return `${heading}${statements.join(";\n\n")};\n`;
  }
  const statements = what === "install" ? mysqlInstall(false) : MYSQL_UNINSTALL;
  return `${heading}delimiter //\n\n${statements.join("//\n\n")}//\n\ndelimiter ;\n`;
}
