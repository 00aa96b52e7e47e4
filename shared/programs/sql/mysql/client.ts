import { connect, type Socket } from "node:net";
import type { Connection, FieldPacket, ResultSetHeader } from "mysql2";
import { type Address, CONNECT_TIMEOUT_MS, KEEP_ALIVE_MS } from "../address.js";
import type { Cell, Pausable } from "../session.js";

export interface Results {
  fields?(fields: FieldPacket[]): void;
  row?(cells: Cell[]): void;
  done?(header: ResultSetHeader): void;
}

/** A connection that streams its results, and fails the running statement when it breaks. */
export class MysqlClient {
  private failure: Error | undefined;
  private fail: (error: Error) => void = () => {};

  private constructor(
    private readonly connection: Connection,
    private readonly socket: Socket,
  ) {
    connection.on("error", (error: Error) => {
      this.failure ??= error;
      this.fail(error);
    });
  }

  static async open(address: Address, label: string): Promise<MysqlClient> {
    const { default: mysql } = await import("mysql2");
    const { host, port, tls, ca } = address;
    const socket = host.startsWith("/") ? connect(host) : connect(port, host);
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    // mysql2 tells TLS no host when it is an IP address. Node then checks the certificate against this, or "localhost".
    Object.assign(socket, { _host: host });
    const connection = mysql.createConnection({
      stream: socket,
      host,
      port,
      user: address.user,
      password: address.password,
      database: address.database || undefined,
      ssl:
        tls === "off" ? undefined : { ca, rejectUnauthorized: tls !== "unverified", verifyIdentity: tls === "verify" },
      allowPublicKeyRetrieval: tls === "off",
      // The server's own client and scheduler set none of these. FOUND_ROWS makes ROW_COUNT() count the rows that were
      // matched instead of changed, and IGNORE_SPACE adds itself to sql_mode.
      flags: ["-LOCAL_FILES", "-FOUND_ROWS", "-IGNORE_SPACE", "-ODBC"],
      connectTimeout: CONNECT_TIMEOUT_MS,
      connectAttributes: { program_name: label },
      rowsAsArray: true,
      dateStrings: true,
      jsonStrings: true,
      supportBigNumbers: true,
      bigNumberStrings: true,
    });
    const client = new MysqlClient(connection, socket);
    try {
      await new Promise<void>((resolve, reject) => {
        client.fail = reject;
        connection.connect((error) => (error ? reject(error) : resolve()));
      });
      return client;
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  /** The stream that the driver reads, which with TLS is not the socket itself. */
  get source(): Pausable {
    return Reflect.get(this.connection, "stream");
  }

  /** Values go to the server apart from the text, in a prepared statement. */
  send(sql: string, values: unknown[] = [], results: Results = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.fail = reject;
      const command = values.length > 0 ? this.connection.execute({ sql, values }) : this.connection.query(sql);
      command.on("fields", (fields: FieldPacket[] | undefined) => fields && results.fields?.(fields));
      command.on("result", (result: unknown[] | ResultSetHeader) =>
        Array.isArray(result) ? results.row?.(result.map(cellOf)) : results.done?.(result),
      );
      command.on("error", reject).on("end", resolve);
    });
  }

  async rows(sql: string, values: unknown[] = []): Promise<Cell[][]> {
    const rows: Cell[][] = [];
    await this.send(sql, values, { row: (cells) => rows.push(cells) });
    return rows;
  }

  /** Says goodbye if the connection is idle, and does not wait for an answer. */
  async close(): Promise<void> {
    this.connection.end(() => {});
    await new Promise(setImmediate);
    this.connection.destroy();
    this.socket.destroy();
  }
}

function cellOf(value: unknown): Cell {
  if (value === null || value === undefined) return null;
  if (Buffer.isBuffer(value)) return `0x${value.toString("hex")}`;
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
